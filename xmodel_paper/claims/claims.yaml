# Every number and checkable statement in Perry and Whitt (2009), by the section whose notebook computes it.
#
# inputs      the paper's values of that notebook's model parameters
# needs       the parameters that a claim depends on; all the inputs unless given
# kind        formula, simulated, statement, or slip: an error of wording, which its notebook tries as printed
# printed     the paper's digits, in quotes
# reading     how a statement is made exact; its check is the function of its name in statements/
# restates    why it is not an independent result; "illustration" if the paper offers the figure only as one
# expect      the verdict; any other fails the rebuild
# difference  its entry in differences.yaml
# found       where we differ, our own value or evidence; any other fails the rebuild
# edge        the printed value is near an end of the 99% band, so another seed may change the verdict
#
# A group's keys apply to each of its claims. The wording and the readings are model-written.
1:
  inputs: {agents: 100, arrival: 90, surge: 130, lent_service: 0.8, abandonment: 0.4, threshold: 10, ratio: 1}
  groups:
  - place: §1
    kind: statement
    claims:
      intro.relief:
        what: "the control reduces congestion in an overload"
        reading: "the steady-state cost Q1² + Q2² is lower than without sharing"
        expect: match
      intro.direction:
        what: "it finds the overloaded center by itself"
        reading: "on either side, ten times as many agents are lent to it as by it"
        expect: match
      intro.quiet:
        what: "it prevents most sharing under normal load"
        reading: "fewer than half as many agents are lent as under FQR"
        expect: match
2:
  inputs:
    {abandonment: 0.4, overload: 1.3, sizes: [25, 100, 400, 1600, 6400, 25600], agents: 100, lent_service: 0.8,
     threshold: 10}
  groups:
  - place: §2, §6
    kind: formula
    needs: [abandonment, overload, sizes]
    claims:
      order.normal: {what: "power of n in the queue under normal load", printed: "0.5", expect: match}
      order.overload: {what: "power of n in the queue under overload", printed: "1.0", expect: match}
  - place: §2
    kind: statement
    needs: [abandonment, overload, sizes]
    claims:
      settle.few:
        what: "steady state comes in a few mean service times"
        reading: "the mean queue covers 90% of its way in under ten"
        expect: match
      settle.many:
        what: "it comes much sooner with many servers"
        reading: "half way in a third of the time that one server takes"
        expect: match
      slack.helps:
        what: "help does more than balance the queues when the helper has slack"
        reading: "it at least halves the total queue at the most slack, and cuts less at each higher load"
        expect: match
        needs: [abandonment, overload, agents, lent_service, threshold]
3:
  inputs:
    {agents: 100, arrival: 90, surge: 130, lent_service: 0.8, abandonment: 0.4, lent: 25, minutes: 5,
     incident: 60, threshold: 10}
  groups:
  - place: §3.1
    kind: statement
    claims:
      conditions.imply:
        what: "condition (1) implies condition (2)"
        reading: "on random service rates that obey (1)"
        expect: match
        needs: []
      ex1.condition:
        what: "condition (1) holds in Example 1"
        reading: "as printed"
        expect: match
        needs: [lent_service]
        restates: arithmetic on the inputs
  - place: Example 1
    kind: formula
    needs: [agents, arrival, abandonment]
    claims:
      ex1.slower:
        {what: "extra time on the other class", printed: "25%", expect: match,
         needs: [lent_service], restates: arithmetic on the inputs}
      ex1.load: {what: "traffic intensity", printed: "0.90", expect: match, restates: arithmetic on the inputs}
      ex1.no_wait: {what: "served at once", printed: "82%", expect: match}
      ex1.abandon: {what: "abandon", printed: "0.5%", expect: match}
      ex1.queue: {what: "mean queue", printed: "1.1", expect: match}
      ex1.wait: {what: "wait of the served", printed: "0.012", expect: match}
      ex1.wait_seconds:
        {what: "wait of the served, in seconds", printed: "3.6", expect: match,
         needs: [agents, arrival, abandonment, minutes], restates: in other units}
  - place: Example 1
    kind: formula
    needs: [agents, surge, abandonment]
    claims:
      ex1.surge.all_wait:
        what: "overload: almost all wait"
        kind: statement
        reading: "more than 99%"
        expect: match
      ex1.surge.abandon: {what: "overload: abandon", printed: "23%", expect: match}
      ex1.surge.queue: {what: "overload: mean queue", printed: "75", expect: match}
      ex1.surge.wait: {what: "overload: wait of the served", printed: "0.65", expect: match}
      ex1.surge.wait_minutes:
        {what: "overload: that wait in minutes", printed: "3.25", expect: match,
         needs: [agents, surge, abandonment, minutes], restates: in other units}
  - place: Example 1
    kind: formula
    needs: [agents, arrival, surge, lent_service, abandonment, lent, minutes]
    claims:
      ex1.help.rate1:
        {what: "with help: class 1 service rate", printed: "120", expect: match,
         restates: arithmetic on the inputs}
      ex1.help.rate2:
        {what: "with help: class 2 service rate", printed: "75", expect: match,
         restates: arithmetic on the inputs}
      ex1.help.abandon1: {what: "with help: class 1 abandons", printed: "0.08", expect: match}
      ex1.help.abandon2: {what: "with help: class 2 abandons", printed: "0.17", expect: match}
      ex1.help.queue1: {what: "with help: class 1 queue", printed: "26", expect: match}
      ex1.help.queue2: {what: "with help: class 2 queue", printed: "38", expect: match}
      ex1.help.wait1: {what: "with help: class 1 wait", printed: "0.205", expect: match}
      ex1.help.wait2: {what: "with help: class 2 wait", printed: "0.450", expect: match}
      ex1.help.minutes1:
        {what: "with help: class 1 wait in minutes", printed: "1.03", expect: match,
         restates: in other units}
      ex1.help.minutes2:
        {what: "with help: class 2 wait in minutes", printed: "2.25", expect: match,
         restates: in other units}
  - place: §3.2
    kind: statement
    claims:
      incident.transient:
        {what: "three service times, as a share of five hours", printed: "5%", expect: match,
         kind: formula, restates: arithmetic on the inputs}
      incident.settle:
        what: "the initial transient might last three service times"
        reading: "by then the total queue has covered 90% of its way, with and without sharing"
        expect: differs
        difference: transient
        restates: illustration
      incident.recover:
        what: "recovery might last about five service times"
        reading: "by then it has covered 90% of its way back"
        expect: match
        restates: illustration
      incident.stand_in:
        what: "the steady state stands in well for (3)"
        reading: "within a tenth, with and without sharing"
        expect: match
4:
  inputs: {agents: 100, load: 0.99, lent_service: 0.8, abandonment: 0.2, threshold: 10, ratio: 1}
  groups:
  - place: Example 2
    kind: formula
    needs: [agents, load]
    claims:
      ex2.arrival: {what: "arrival rate", printed: "0.99", expect: differs, found: "99", difference: arrival}
      ex2.queue:
        {what: "mean queue without sharing", printed: "85", expect: differs, found: "87.39", difference: erlang_c}
      ex2.wait:
        {what: "mean wait without sharing", printed: "0.85", expect: differs, found: "0.883",
         difference: erlang_c, restates: the queue by Little's law}
  - place: Example 2
    kind: simulated
    needs: [agents, load, lent_service, ratio]
    claims:
      ex2.unstable:
        what: "FQR makes a stable system unstable"
        kind: statement
        reading: "the mean queue gains at least three quarters as much in the second half of a run as in the first"
        expect: match
      ex2.collapse:
        what: "the two queues diverge together"
        kind: statement
        reading: "late in a run, Q1 and r·Q2 differ by under 5%"
        expect: match
      ex2.lent: {what: "FQR: agents on the other class", printed: "39", expect: consistent}
      ex2.growth: {what: "FQR: growth of each queue per unit time", printed: "6.8", expect: consistent}
  - place: §4.1
    kind: simulated
    needs: [agents, load, lent_service, abandonment, ratio]
    claims:
      fqr.bounded:
        what: "abandonment stops the explosion"
        kind: statement
        reading: "the mean queue gains under a quarter as much in the second half of a run as in the first"
        expect: match
      fqr.lent: {what: "FQR with abandonment: agents on the other class", printed: "39%", expect: consistent}
      fqr.queue: {what: "FQR with abandonment: mean queue", printed: "34", expect: consistent}
      fqr.queue_apart: {what: "no sharing: mean queue", kind: formula, printed: "10", expect: match}
  - place: §4.2
    kind: simulated
    claims:
      fqrt.opposite:
        {what: "opposite sharing starts with pool 2 serving class 1", kind: slip, expect: differs,
         difference: opposite, needs: []}
      fqrt.one_way:
        what: "with r12 ≥ r21 the two differences are never both positive"
        kind: statement
        reading: "on random ratios and queues"
        expect: match
        needs: []
      fqrt.lent:
        {what: "FQR-T: agents on the other class", printed: "2.0", expect: differs, found: "2.6", difference: kept}
      fqrt.queue: {what: "FQR-T: mean queue", printed: "9.4", expect: consistent, edge: true, difference: kept}
      fqrt.abandon: {what: "FQR-T: abandon", printed: "2.5%", expect: differs, found: "2.06%", difference: abandon}
      fqrt.abandon_higher:
        what: "FQR-T loses more customers than no sharing"
        kind: statement
        reading: "in steady state"
        expect: differs
        difference: abandon
        restates: the printed shares in words
      apart.abandon:
        {what: "no sharing: abandon", printed: "2.0%", expect: consistent,
         restates: θ times the queue over λ}
      apart.queue:
        {what: "no sharing: mean queue, to one decimal", printed: "10.0", expect: consistent,
         restates: printed in §4.1 too}
      fqrt.like_apart:
        what: "FQR-T performs almost as no sharing does"
        kind: statement
        reading: "its steady-state queue is within a tenth of that one"
        expect: match
      fqrt.queue_lower:
        what: "FQR-T has a shorter queue than no sharing"
        kind: statement
        reading: "in steady state"
        expect: match
      fqrt.larger:
        what: "larger thresholds outperform no sharing"
        kind: statement
        reading: "a shorter steady-state queue at three times the threshold"
        expect: match
5:
  inputs:
    {agents: 100, lent_service: 0.8, abandonment: 0.3, cost_weights: [3, 2, 1, 10, 5], surge: 145,
     mild_surge: 110, threshold: 10}
  groups:
  - place: §5.1
    kind: statement
    needs: [abandonment]
    claims:
      fluid.queue:
        what: "(5) is the limit of the exact queue"
        reading: "within 1% in the largest center"
        expect: match
      fluid.wait:
        what: "w = log(ρ)/θ is the limit of the exact wait"
        reading: "within 1% in the largest center"
        expect: match
      fluid.convex:
        what: "an increasing convex function of w is convex in λ"
        reading: "tried on w itself, at loads from 1 to 2"
        expect: differs
        found: "1.35 at the middle, where its chord has 1.16"
        difference: convex
  - place: §5.2
    kind: statement
    needs: []
    claims:
      fluid.recover:
        what: "queues and spare capacity reveal the arrival rates"
        reading: "by the printed formulas, from the state without sharing"
        expect: match
      prop1:
        what: "Proposition 1: no idle agents"
        reading: "on random models that obey (2), about half of which break (1)"
        expect: match
      prop1.consequence:
        what: "spare agents are all lent, unless both queues empty"
        reading: "on those of the same models in which class 1 queues and pool 2 has agents to spare"
        expect: match
      prop2:
        what: "Proposition 2: one-way sharing suffices"
        reading: "on random models that obey (2), about half of which break (1)"
        expect: match
      prop2.exchange:
        what: "(7): undoing two-way sharing shortens both queues"
        reading: "on random models that obey (2), about half of which break (1)"
        expect: match
      prop3:
        what: "Proposition 3: the cost is strictly convex in Z12 − Z21"
        reading: "on random models that obey (1), and on the paper's at λ = (105, 70)"
        expect: differs
        difference: strictly
      prop3.convex:
        what: "Proposition 3 without the word strictly"
        reading: "on random models that obey (1)"
        expect: match
      prop3.second_form:
        what: "the second form of (9) equals the first"
        reading: "at λ = (130, 90), with 15 agents lent"
        expect: differs
        found: "Q1 is 293.3 by our copy's second form, and 60.0 by the first"
        difference: second_form
      prop3.conditions:
        what: "q1 s2 = q2 s1 = 0"
        reading: "at λ = (130, 90)"
        expect: differs
        found: "q1 is 100 and s2 is 10"
        difference: indices
      cor1.condition:
        {what: "spare capacity in pool 2 means q1 > 0 > s2", kind: slip, expect: differs,
         difference: sign, needs: []}
      cor1:
        what: "Corollary 1: three intervals"
        reading: >-
          not as printed, where the thresholds bound Z12 − Z21, the very thing being chosen: as the overload moves from
          class 1 to class 2, each of the three cases fills one interval, in order; the middle one may be a single point
        expect: match
      ratio.one_to_one:
        what: "each Z12 − Z21 gives its own queue ratio"
        reading: "while both classes queue; with a queue empty, many allocations share one ratio"
        expect: match
      prop4:
        what: "Proposition 4: (13) does not depend on Z12"
        reading: "on random models with class 1 overloaded; agents lent beyond its need count as spare"
        expect: match
      prop4.rates:
        what: "(14): the same line in arrival rates"
        reading: "on random models with class 1 overloaded"
        expect: match
        restates: (13) in other variables
  - place: §5.3, Figure 4
    kind: formula
    needs: [agents, lent_service, abandonment, cost_weights, surge, mild_surge]
    claims:
      fig4.start:
        {what: "queue without sharing at λ = 145", printed: "150", expect: match,
         restates: the same point as a rate}
      fig4.help1.q1: {what: "from (150, 0): Q1*", printed: "76.5", expect: match}
      fig4.help1.q2: {what: "from (150, 0): Q2*", printed: "91.8", expect: match}
      fig4.help1.ratio: {what: "from (150, 0): r12*", printed: "0.83", expect: match, restates: Q1* over Q2*}
      fig4.help2.q1: {what: "from (0, 150): Q1*", printed: "46.6", expect: match}
      fig4.help2.q2: {what: "from (0, 150): Q2*", printed: "112.8", expect: match}
      fig4.help2.ratio: {what: "from (0, 150): r21*", printed: "0.41", expect: match, restates: Q1* over Q2*}
      fig4.mild1: {what: "r12* at λ1 = 110", printed: "0.80", expect: match}
      fig4.mild2: {what: "r21* at λ2 = 110", printed: "0.38", expect: match}
      fig4.ordered:
        what: "the optimal ratios have r12 ≥ r21"
        kind: statement
        reading: "at the four overloads of §5.3"
        expect: match
      fig4.fixed:
        what: "the fixed ratios 0.8 and 0.4 cost very little"
        kind: statement
        reading: "under 0.1% in the fluid, at those four overloads"
        expect: match
      fig4.stochastic:
        what: "those ratios cost even less in the stochastic system"
        kind: statement
        reading: "at each of the four, against the fluid's best ratio; the threshold is 10"
        expect: differs
        difference: near_best
        needs: [agents, lent_service, abandonment, cost_weights, surge, mild_surge, threshold]
  - place: §5.3
    kind: statement
    needs: [agents, lent_service, abandonment]
    claims:
      prop5.ratios:
        what: "Proposition 5: the two ratios in (16)"
        reading: "against a numerical search, on random models whose optimum has both queues and both pools in use"
        expect: match
        needs: []
      prop5.z12:
        what: "Proposition 5: Z12* in (16)"
        printed: a formula
        reading: "against a numerical search, from the queues (100, 0)"
        expect: differs
        found: "5.51 by our copy's formula, and 18.37 by a search"
        difference: sixteen
      prop5.z21:
        what: "Proposition 5: Z21* in (16)"
        printed: a formula
        reading: "against a numerical search, from the queues (0, 100) with θ1 doubled"
        expect: differs
        found: "11.21 by our copy's formula, and 23.65 by a search"
        difference: sixteen
      power.equal:
        what: "equal powers give a fixed ratio, unequal ones do not"
        reading: "the best r12 varies by under 0.1% along the curve for cubes, and by more for a cube and a square"
        expect: match
      power.linear:
        what: "linear costs give a quite different control"
        reading: "no ratio is held: a pool helps at every length of the queues, or at none"
        expect: match
6:
  inputs: {agents: 100, load: 0.99, overload: 1.3, lent_service: 0.8, abandonment: 0.3, power: 0.75,
           thresholds: [1, 2, 5, 10, 15, 20, 30, 50, 100, 200], sizes: [25, 100, 400, 1600, 6400]}
  groups:
  - place: §6
    kind: statement
    needs: [agents, load, overload, lent_service, abandonment, thresholds]
    claims:
      kappa.small:
        what: "too small a threshold gives inefficient sharing"
        reading: "under normal load, the smallest makes more callers wait than no sharing does"
        expect: match
      kappa.large:
        what: "too large a threshold is not reached"
        reading: "in the overload, the largest lends under a tenth of what κ = 10 does"
        expect: match
      kappa.ten:
        what: "κ = 10 is effective with 100 agents"
        reading: >-
          normal load costs less than without sharing, and an overload is detected within three service times on average
        expect: match
      kappa.insensitive:
        what: "in between, the choice matters little"
        reading: "halving or doubling κ = 10 moves neither cost by a tenth, nor the time to detect by a service time"
        expect: match
  - place: §6
    kind: statement
    needs: [load, overload, lent_service, abandonment, power, sizes]
    claims:
      scaling.quiet:
        what: "with κ = O(n^p), normal load exceeds the threshold negligibly often"
        reading: "the share of time beyond it falls tenfold from 100 agents to 100 million"
        expect: match
      scaling.prompt:
        what: "with κ = O(n^p), an overload exceeds it at once"
        reading: "the fluid's time to reach it falls tenfold from 100 agents to 100 million"
        expect: match
      scaling.cost:
        what: "with κ = O(n^p), the overload cost tends to the fluid's"
        reading: >-
          what the threshold adds to the fluid cost, even if kept, falls tenfold from 100 agents to 100 million; and the
          largest simulated center is within 1% of the fluid
        expect: match
7:
  inputs:
    {sizes: [25, 100, 400], thresholds: [3, 10, 30], overload: 1.3, lent_service: 0.8, abandonment: 0.3,
     cost_weights: [3, 2, 1, 10, 5], agents: 100, threshold: 10, ratios: [1.2, 1, 0.83, 0.6, 0.4]}
  groups:
  - place: Table 1
    kind: formula
    needs: &table1 [overload, lent_service, abandonment, cost_weights]
    claims:
      table1.n25.q1.fluid: {what: "n = 25, fluid Q1", printed: "13.9", expect: match}
      table1.n25.q1_per_n.fluid: {what: "n = 25, fluid Q1/n", printed: "0.56", expect: match, restates: over n}
      table1.n25.q2.fluid: {what: "n = 25, fluid Q2", printed: "13.9", expect: match, restates: set by r = 1}
      table1.n25.q2_per_n.fluid: {what: "n = 25, fluid Q2/n", printed: "0.56", expect: match, restates: over n}
      table1.n25.ratio.fluid: {what: "n = 25, fluid ratio", printed: "1.0", expect: match, restates: set by r = 1}
      table1.n25.z12.fluid: {what: "n = 25, fluid Z12", printed: "4.2", expect: match}
      table1.n25.z12_per_n.fluid: {what: "n = 25, fluid Z12/n", printed: "0.17", expect: match, restates: over n}
      table1.n25.cost.fluid: {what: "n = 25, fluid cost", printed: "1.37", expect: match}
  - place: Table 1
    kind: simulated
    needs: *table1
    claims:
      table1.n25.q1.sim: {what: "n = 25, simulated Q1", printed: "13.5", expect: consistent}
      table1.n25.q1_per_n.sim: {what: "n = 25, simulated Q1/n", printed: "0.54", expect: consistent, restates: over n}
      table1.n25.q2.sim: {what: "n = 25, simulated Q2", printed: "15.7", expect: consistent}
      table1.n25.q2_per_n.sim: {what: "n = 25, simulated Q2/n", printed: "0.63", expect: consistent, restates: over n}
      table1.n25.ratio.sim: {what: "n = 25, simulated ratio", printed: "0.98", expect: consistent}
      table1.n25.z12.sim: {what: "n = 25, simulated Z12", printed: "4.8", expect: consistent}
      table1.n25.z12_per_n.sim: {what: "n = 25, simulated Z12/n", printed: "0.19", expect: consistent, restates: over n}
      table1.n25.cost.sim: {what: "n = 25, simulated cost", printed: "1.79", expect: consistent}
  - place: Table 1
    kind: simulated
    needs: *table1
    restates: a half-width
    claims:
      table1.n25.q1.pm: {what: "n = 25, ± of Q1", printed: "0.4", expect: consistent}
      table1.n25.q1_per_n.pm: {what: "n = 25, ± of Q1/n", printed: "0.02", expect: consistent}
      table1.n25.q2.pm: {what: "n = 25, ± of Q2", printed: "0.5", expect: consistent}
      table1.n25.q2_per_n.pm: {what: "n = 25, ± of Q2/n", printed: "0.02", expect: consistent}
      table1.n25.ratio.pm: {what: "n = 25, ± of ratio", printed: "0.02", expect: consistent}
      table1.n25.z12.pm: {what: "n = 25, ± of Z12", printed: "0.2", expect: consistent}
      table1.n25.z12_per_n.pm: {what: "n = 25, ± of Z12/n", printed: "0.01", expect: consistent}
      table1.n25.cost.pm: {what: "n = 25, ± of cost", printed: "0.01", expect: consistent, edge: true}
  - place: Table 1
    kind: formula
    needs: *table1
    claims:
      table1.n100.q1.fluid: {what: "n = 100, fluid Q1", printed: "55.6", expect: match}
      table1.n100.q1_per_n.fluid: {what: "n = 100, fluid Q1/n", printed: "0.56", expect: match, restates: over n}
      table1.n100.q2.fluid: {what: "n = 100, fluid Q2", printed: "55.6", expect: match, restates: set by r = 1}
      table1.n100.q2_per_n.fluid: {what: "n = 100, fluid Q2/n", printed: "0.56", expect: match, restates: over n}
      table1.n100.ratio.fluid: {what: "n = 100, fluid ratio", printed: "1.0", expect: match, restates: set by r = 1}
      table1.n100.z12.fluid: {what: "n = 100, fluid Z12", printed: "16.7", expect: match}
      table1.n100.z12_per_n.fluid: {what: "n = 100, fluid Z12/n", printed: "0.17", expect: match, restates: over n}
      table1.n100.cost.fluid: {what: "n = 100, fluid cost", printed: "19.35", expect: match}
  - place: Table 1
    kind: simulated
    needs: *table1
    claims:
      table1.n100.q1.sim: {what: "n = 100, simulated Q1", printed: "52.8", expect: consistent}
      table1.n100.q1_per_n.sim: {what: "n = 100, simulated Q1/n", printed: "0.53", expect: consistent, restates: over n}
      table1.n100.q2.sim: {what: "n = 100, simulated Q2", printed: "58.4", expect: consistent}
      table1.n100.q2_per_n.sim: {what: "n = 100, simulated Q2/n", printed: "0.58", expect: consistent, restates: over n}
      table1.n100.ratio.sim: {what: "n = 100, simulated ratio", printed: "0.90", expect: consistent}
      table1.n100.z12.sim: {what: "n = 100, simulated Z12", printed: "17.7", expect: consistent}
      table1.n100.z12_per_n.sim:
        {what: "n = 100, simulated Z12/n", printed: "0.18", expect: consistent,
         restates: over n}
      table1.n100.cost.sim: {what: "n = 100, simulated cost", printed: "20.28", expect: consistent}
  - place: Table 1
    kind: simulated
    needs: *table1
    restates: a half-width
    claims:
      table1.n100.q1.pm: {what: "n = 100, ± of Q1", printed: "1.2", expect: consistent}
      table1.n100.q1_per_n.pm: {what: "n = 100, ± of Q1/n", printed: "0.01", expect: consistent}
      table1.n100.q2.pm: {what: "n = 100, ± of Q2", printed: "1.2", expect: consistent}
      table1.n100.q2_per_n.pm: {what: "n = 100, ± of Q2/n", printed: "0.01", expect: consistent}
      table1.n100.ratio.pm: {what: "n = 100, ± of ratio", printed: "0.00", expect: consistent}
      table1.n100.z12.pm: {what: "n = 100, ± of Z12", printed: "0.3", expect: consistent}
      table1.n100.z12_per_n.pm: {what: "n = 100, ± of Z12/n", printed: "0.00", expect: consistent}
      table1.n100.cost.pm: {what: "n = 100, ± of cost", printed: "0.81", expect: consistent}
  - place: Table 1
    kind: formula
    needs: *table1
    claims:
      table1.n400.q1.fluid: {what: "n = 400, fluid Q1", printed: "222.2", expect: match}
      table1.n400.q1_per_n.fluid: {what: "n = 400, fluid Q1/n", printed: "0.56", expect: match, restates: over n}
      table1.n400.q2.fluid: {what: "n = 400, fluid Q2", printed: "222.2", expect: match, restates: set by r = 1}
      table1.n400.q2_per_n.fluid: {what: "n = 400, fluid Q2/n", printed: "0.56", expect: match, restates: over n}
      table1.n400.ratio.fluid: {what: "n = 400, fluid ratio", printed: "1.0", expect: match, restates: set by r = 1}
      table1.n400.z12.fluid: {what: "n = 400, fluid Z12", printed: "66.7", expect: match}
      table1.n400.z12_per_n.fluid: {what: "n = 400, fluid Z12/n", printed: "0.17", expect: match, restates: over n}
      table1.n400.cost.fluid: {what: "n = 400, fluid cost", printed: "299.6", expect: match}
  - place: Table 1
    kind: simulated
    needs: *table1
    claims:
      table1.n400.q1.sim: {what: "n = 400, simulated Q1", printed: "216.7", expect: consistent}
      table1.n400.q1_per_n.sim: {what: "n = 400, simulated Q1/n", printed: "0.54", expect: consistent, restates: over n}
      table1.n400.q2.sim: {what: "n = 400, simulated Q2", printed: "223.1", expect: consistent}
      table1.n400.q2_per_n.sim: {what: "n = 400, simulated Q2/n", printed: "0.56", expect: consistent, restates: over n}
      table1.n400.ratio.sim: {what: "n = 400, simulated ratio", printed: "0.96", expect: consistent}
      table1.n400.z12.sim: {what: "n = 400, simulated Z12", printed: "66.4", expect: consistent}
      table1.n400.z12_per_n.sim:
        {what: "n = 400, simulated Z12/n", printed: "0.17", expect: consistent,
         restates: over n}
      table1.n400.cost.sim: {what: "n = 400, simulated cost", printed: "299.8", expect: consistent}
  - place: Table 1
    kind: simulated
    needs: *table1
    restates: a half-width
    claims:
      table1.n400.q1.pm: {what: "n = 400, ± of Q1", printed: "7.0", expect: consistent}
      table1.n400.q1_per_n.pm: {what: "n = 400, ± of Q1/n", printed: "0.02", expect: consistent}
      table1.n400.q2.pm: {what: "n = 400, ± of Q2", printed: "7.0", expect: consistent}
      table1.n400.q2_per_n.pm: {what: "n = 400, ± of Q2/n", printed: "0.02", expect: consistent}
      table1.n400.ratio.pm: {what: "n = 400, ± of ratio", printed: "0.00", expect: consistent}
      table1.n400.z12.pm: {what: "n = 400, ± of Z12", printed: "2.2", expect: consistent}
      table1.n400.z12_per_n.pm: {what: "n = 400, ± of Z12/n", printed: "0.01", expect: consistent}
      table1.n400.cost.pm: {what: "n = 400, ± of cost", printed: "19.2", expect: consistent}
  - place: §7.1
    kind: statement
    needs: [sizes, thresholds, overload, lent_service, abandonment, cost_weights]
    claims:
      table1.improves:
        what: "the approximation improves as n grows"
        reading: "the fluid cost's error at least halves at each step"
        expect: match
      table1.small:
        what: "it is already not too bad at n = 25"
        reading: "Q1, Q2 and Z12 are within a fifth of the fluid's"
        expect: match
      protocol.start:
        what: "starting empty does not affect the estimates"
        reading: "with the 100 agents a pool of §7.2, the cost is biased by under 1%"
        expect: match
        place: §7.2
  - place: Figure 5
    kind: formula
    needs: &figure5 [overload, lent_service, abandonment, cost_weights, agents, threshold, ratios]
    claims:
      fig5.best_ratio: {what: "fluid-optimal ratio", printed: "0.83", expect: match}
      fig5.best_lent: {what: "fluid-optimal Z12", printed: "18.4", expect: match}
      fig5.lent.1: {what: "Z12 for r = 1.2", printed: "15", expect: match}
      fig5.lent.2: {what: "Z12 for r = 1", printed: "17", expect: match}
      fig5.lent.3: {what: "Z12 for r = 0.83", printed: "19", expect: match}
      fig5.lent.4: {what: "Z12 for r = 0.6", printed: "22", expect: match}
      fig5.lent.5: {what: "Z12 for r = 0.4", printed: "25", expect: match}
  - place: §7.2
    kind: statement
    needs: *figure5
    claims:
      fig5.below:
        what: "FQR-T is cheaper than the partition at every point"
        reading: "in steady state"
        expect: match
      fig5.saving_run:
        {what: "that saving, as the protocol measures it", printed: "5.4%", expect: consistent,
         kind: simulated, restates: the same figure}
      fig5.saving:
        {what: "saving of FQR-T over the partition", printed: "5.4%", expect: consistent, kind: simulated}
      fig5.robust:
        what: "FQR-T is the more robust control"
        reading: "by the paper's own yardstick: the cost rises less for each doubling of r than of Z12"
        expect: match
      fig5.ratio_span:
        {what: "largest r over smallest", printed: "3", expect: match,
         kind: formula, restates: arithmetic on the inputs}
      fig5.lent_span:
        {what: "largest Z over smallest", printed: "1.6", expect: differs, found: "1.67",
         kind: formula, difference: span, restates: arithmetic on the inputs}
      fig5.still_cheaper:
        what: "r = 1.2 and r = 1 still beat the best partition"
        reading: "in steady state, against the cheapest of the partitions around the fluid's"
        expect: match
      joint.independent:
        what: "under a partition the queues are independent"
        reading: "their simulated correlation is within 0.05 of zero"
        expect: match
      joint.dependent:
        what: "under FQR-T they are strongly dependent"
        reading: "their simulated correlation is above 0.7"
        expect: match
8:
  inputs:
    {overload: 1.3, lent_service: 0.8, abandonment: 0.3, cost_weights: [3, 2, 1, 10, 5],
     sizes: [25, 100, 400, 1600, 6400, 25600], exact_sizes: [5, 10, 25]}
  groups:
  - place: §8
    kind: statement
    claims:
      end.cost_form:
        {what: "the cost of Proposition 5 is c1·Q1² + Q2²", kind: slip, expect: differs,
         difference: weight, needs: []}
      end.one_parameter:
        what: "the optimal ratios depend on the cost only through c1/c2"
        reading: "a numerical search finds the same ratios when both weights are multiplied by seven"
        expect: match
        needs: [overload, lent_service, abandonment]
      end.limit:
        what: "the scaled system approaches the fluid model"
        reading: "a conjecture there: Q1, Q2 and Z12 are within 0.1% of it in the largest center"
        expect: match
        needs: [overload, lent_service, abandonment, cost_weights, sizes]
      end.beats_partition:
        what: "FQR-T beats the best partition that knows the rates"
        reading: "exactly, in small centers"
        expect: match
        restates: §7.2 again
        needs: [overload, lent_service, abandonment, cost_weights, exact_sizes]
      end.optimal:
        what: "FQR-T's excess over any control vanishes as n grows"
        reading: "a conjecture there: its excess over the fluid bound falls at each step, to under 0.1%"
        expect: match
        needs: [overload, lent_service, abandonment, cost_weights, sizes]
