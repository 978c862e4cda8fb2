# Every number and checkable statement in Perry and Whitt (2009), by the section whose notebook computes it.
#
# inputs   the paper's values of that notebook's model parameters
# needs    the parameters that a claim depends on; all the inputs unless given
# kind     formula, simulated or statement (see `judge` in claims.py)
# printed  the paper's digits, in quotes
# expect   the verdict; any other fails the rebuild
# edge     the printed value is near an end of the 99% band, so another seed may change the verdict
#
# A group's keys apply to each of its claims. The wording and the notes are model-written.
1:
  inputs: {agents: 100, arrival: 90, surge: 130, lent_service: 0.8, abandonment: 0.4, threshold: 10, ratio: 1}
  groups:
  - place: §1
    kind: statement
    claims:
      intro.relief: {what: "the control reduces congestion in an overload", expect: match}
      intro.direction: {what: "it finds the overloaded center by itself", expect: match}
      intro.quiet: {what: "it prevents most sharing under normal load", expect: match}
2:
  inputs: {abandonment: 0.4, overload: 1.3, sizes: [25, 100, 400, 1600, 6400, 25600]}
  groups:
  - place: §2, §6
    kind: formula
    claims:
      order.normal: {what: "power of n in the queue under normal load", printed: "0.5", expect: match}
      order.overload: {what: "power of n in the queue under overload", printed: "1.0", expect: match}
  - place: §2
    kind: statement
    claims:
      settle.few: {what: "steady state comes in a few mean service times", expect: match}
      settle.many: {what: "it comes much sooner with many servers", expect: match}
3:
  inputs:
    {agents: 100, arrival: 90, surge: 130, lent_service: 0.8, abandonment: 0.4, lent: 25, minutes: 5,
     incident: 60, threshold: 10}
  groups:
  - place: §3.1
    kind: statement
    claims:
      conditions.imply: {what: "condition (1) implies condition (2)", expect: match, needs: []}
      ex1.condition: {what: "condition (1) holds in Example 1", expect: match, needs: [lent_service]}
  - place: Example 1
    kind: formula
    needs: [agents, arrival, abandonment]
    claims:
      ex1.slower: {what: "extra time on the other class", printed: "25%", expect: match, needs: [lent_service]}
      ex1.load: {what: "traffic intensity", printed: "0.90", expect: match}
      ex1.no_wait: {what: "served at once", printed: "82%", expect: match}
      ex1.abandon: {what: "abandon", printed: "0.5%", expect: match}
      ex1.queue: {what: "mean queue", printed: "1.1", expect: match}
      ex1.wait: {what: "wait of the served", printed: "0.012", expect: match}
      ex1.wait_seconds:
        {what: "wait of the served, in seconds", printed: "3.6", expect: match,
         needs: [agents, arrival, abandonment, minutes]}
  - place: Example 1
    kind: formula
    needs: [agents, surge, abandonment]
    claims:
      ex1.surge.all_wait: {what: "overload: almost all wait", kind: statement, expect: match}
      ex1.surge.abandon: {what: "overload: abandon", printed: "23%", expect: match}
      ex1.surge.queue: {what: "overload: mean queue", printed: "75", expect: match}
      ex1.surge.wait: {what: "overload: wait of the served", printed: "0.65", expect: match}
      ex1.surge.wait_minutes:
        {what: "overload: that wait in minutes", printed: "3.25", expect: match,
         needs: [agents, surge, abandonment, minutes]}
  - place: Example 1
    kind: formula
    needs: [agents, arrival, surge, lent_service, abandonment, lent, minutes]
    claims:
      ex1.help.rate1: {what: "with help: class 1 service rate", printed: "120", expect: match}
      ex1.help.rate2: {what: "with help: class 2 service rate", printed: "75", expect: match}
      ex1.help.abandon1: {what: "with help: class 1 abandons", printed: "0.08", expect: match}
      ex1.help.abandon2: {what: "with help: class 2 abandons", printed: "0.17", expect: match}
      ex1.help.queue1: {what: "with help: class 1 queue", printed: "26", expect: match}
      ex1.help.queue2: {what: "with help: class 2 queue", printed: "38", expect: match}
      ex1.help.wait1: {what: "with help: class 1 wait", printed: "0.205", expect: match}
      ex1.help.wait2: {what: "with help: class 2 wait", printed: "0.450", expect: match}
      ex1.help.minutes1: {what: "with help: class 1 wait in minutes", printed: "1.03", expect: match}
      ex1.help.minutes2: {what: "with help: class 2 wait in minutes", printed: "2.25", expect: match}
  - place: §3.2
    kind: formula
    claims:
      incident.transient: {what: "three service times, as a share of five hours", printed: "5%", expect: match}
      incident.stand_in: {what: "the steady state stands in well for (3)", kind: statement, expect: match}
4:
  inputs: {agents: 100, load: 0.99, lent_service: 0.8, abandonment: 0.2, threshold: 10, ratio: 1}
  groups:
  - place: Example 2
    kind: formula
    needs: [agents, load]
    claims:
      ex2.arrival:
        what: arrival rate
        printed: "0.99"
        expect: differs
        note: >-
          0.99 is the traffic intensity. With 100 agents it takes an arrival rate of 99, which the rest of the
          example uses.
      ex2.queue:
        what: mean queue without sharing
        printed: "85"
        expect: differs
        note: &erlang_c >-
          Erlang's C formula is exact here. The printed pair is a little low, and does not quite obey Little's
          law at an arrival rate of 99, so it looks like a rough or a simulated value.
      ex2.wait: {what: "mean wait without sharing", printed: "0.85", expect: differs, note: *erlang_c}
  - place: Example 2
    kind: simulated
    needs: [agents, load, lent_service, ratio]
    claims:
      ex2.unstable: {what: "FQR makes a stable system unstable", kind: statement, expect: match}
      ex2.collapse: {what: "the two queues diverge together", kind: statement, expect: match}
      ex2.lent: {what: "FQR: agents on the other class", printed: "39", expect: consistent}
      ex2.growth: {what: "FQR: growth of each queue per unit time", printed: "6.8", expect: consistent}
  - place: §4.1
    kind: simulated
    needs: [agents, load, lent_service, abandonment, ratio]
    claims:
      fqr.lent: {what: "FQR with abandonment: agents on the other class", printed: "39%", expect: consistent}
      fqr.queue: {what: "FQR with abandonment: mean queue", printed: "34", expect: consistent}
      fqr.queue_apart: {what: "no sharing: mean queue", kind: formula, printed: "10", expect: match}
  - place: §4.2
    kind: simulated
    claims:
      fqrt.opposite:
        what: opposite sharing starts with pool 2 serving class 1
        kind: statement
        expect: differs
        needs: []
        note: >-
          The labels are exchanged. When D21 reaches its threshold class 2 has the long queue, so it is a pool 1
          agent who takes a class 2 customer.
      fqrt.one_way:
        {what: "with r12 ≥ r21 both differences are never positive", kind: statement, expect: match, needs: []}
      fqrt.lent:
        what: "FQR-T: agents on the other class"
        printed: "2.0"
        expect: differs
        note: >-
          The control as described drops its threshold once sharing starts, and lends more than this. With the
          threshold kept, both the printed 2.0 and the printed queue of 9.4 fit, so the paper probably ran that.
      fqrt.queue:
        what: "FQR-T: mean queue"
        printed: "9.4"
        expect: consistent
        edge: true
        note: Only an unusually low run of the control as described gives this. It fits the kept threshold well.
      fqrt.abandon:
        what: "FQR-T: abandon"
        printed: "2.5%"
        expect: differs
        note: &flow >-
          Customers abandon at rate θ times the queue, so a shorter queue must lose fewer of them. The paper's
          own queue of 9.4 implies 0.2 × 9.4 / 99 = 1.9%.
      fqrt.abandon_higher:
        {what: "FQR-T loses more customers than no sharing", kind: statement, expect: differs, note: *flow}
      apart.abandon: {what: "no sharing: abandon", printed: "2.0%", expect: consistent}
      apart.queue: {what: "no sharing: mean queue, to one decimal", printed: "10.0", expect: consistent}
      fqrt.queue_lower: {what: "FQR-T has a shorter queue than no sharing", kind: statement, expect: match}
      fqrt.larger: {what: "larger thresholds outperform no sharing", kind: statement, expect: match}
5:
  inputs:
    {agents: 100, lent_service: 0.8, abandonment: 0.3, cost_weights: [3, 2, 1, 10, 5], surge: 145, mild_surge: 110}
  groups:
  - place: §5.1
    kind: statement
    needs: [abandonment]
    claims:
      fluid.queue: {what: "(5) is the limit of the exact queue", expect: match}
      fluid.wait: {what: "w = log(ρ)/θ is the limit of the exact wait", expect: match}
      fluid.convex:
        what: an increasing convex function of w is convex in λ
        expect: differs
        note: >-
          w = log(ρ)/θ is concave in λ, so w itself is a counterexample. A cost on waits is convex in the queue
          only if it grows at least as fast as exp(θw). Nothing later depends on the remark.
  - place: §5.2
    kind: statement
    needs: []
    claims:
      fluid.recover: {what: "queues and spare capacity reveal the arrival rates", expect: match}
      prop1: {what: "Proposition 1: no idle agents", expect: match}
      prop2: {what: "Proposition 2: one-way sharing suffices", expect: match}
      prop2.exchange: {what: "(7): undoing two-way sharing shortens both queues", expect: match}
      prop3: {what: "Proposition 3: the cost is convex in Z12 − Z21", expect: match}
      prop3.second_form:
        what: the second form of (9) equals the first
        expect: differs
        note: >-
          q is already a queue, (λ − mμ)⁺/θ, so it must not be divided by θ again. The arguments should be
          (q1 − μ12 Z12/θ1)⁺ and (q2 + μ22 (Z12 − s2)/θ2)⁺.
      prop3.conditions:
        what: q1 s2 = q2 s1 = 0
        expect: differs
        note: &indices >-
          One class can queue while the other pool has agents to spare, and s is never negative. By (5) the
          conditions should read q1 s1 = q2 s2 = 0, and q1 > 0 with s2 > 0.
      cor1.condition: {what: "spare capacity in pool 2 means q1 > 0 > s2", expect: differs, note: *indices}
      cor1: {what: "Corollary 1: three intervals", expect: match}
      ratio.one_to_one: {what: "each Z12 − Z21 gives one queue ratio", expect: match}
      prop4: {what: "Proposition 4: (13) does not depend on Z12", expect: match}
      prop4.rates: {what: "(14): the same line in arrival rates", expect: match}
  - place: §5.3
    kind: formula
    claims:
      fig4.start: {what: "queue without sharing at λ = 145", printed: "150", expect: match}
      fig4.help1.q1: {what: "from (150, 0): Q1*", printed: "76.5", expect: match}
      fig4.help1.q2: {what: "from (150, 0): Q2*", printed: "91.8", expect: match}
      fig4.help1.ratio: {what: "from (150, 0): r12*", printed: "0.83", expect: match}
      fig4.help2.q1: {what: "from (0, 150): Q1*", printed: "46.6", expect: match}
      fig4.help2.q2: {what: "from (0, 150): Q2*", printed: "112.8", expect: match}
      fig4.help2.ratio: {what: "from (0, 150): r21*", printed: "0.41", expect: match}
      fig4.mild1: {what: "r12* at λ1 = 110", printed: "0.80", expect: match}
      fig4.mild2: {what: "r21* at λ2 = 110", printed: "0.38", expect: match}
      fig4.ordered: {what: "the optimal ratios have r12 ≥ r21", kind: statement, expect: match}
      fig4.fixed: {what: "the fixed ratios 0.8 and 0.4 cost very little", kind: statement, expect: match}
  - place: §5.3
    kind: statement
    needs: [lent_service, abandonment]
    claims:
      prop5.ratios: {what: "Proposition 5: the two ratios in (16)", expect: match, needs: []}
      prop5.z12:
        what: "Proposition 5: Z12* in (16)"
        expect: differs
        note: &sixteen >-
          The factors θ are misplaced. With equal abandonment rates the printed Z12* is θ times the right value,
          and the printed Z21* is right; with unequal ones both are wrong. Setting the derivative of the cost to
          zero gives the corrected (16) in the notebook, which a numerical search confirms.
      prop5.z21: {what: "Proposition 5: Z21* in (16)", expect: differs, note: *sixteen}
      power.equal: {what: "equal powers give a fixed ratio, unequal ones do not", expect: match}
      power.linear: {what: "linear costs give a quite different control", expect: match}
6:
  inputs: {agents: 100, load: 0.99, overload: 1.3, lent_service: 0.8, abandonment: 0.3, power: 0.75,
           thresholds: [1, 2, 5, 10, 15, 20, 30, 50, 100, 200], sizes: [25, 100, 400, 1600, 6400]}
  groups:
  - place: §6
    kind: statement
    needs: [agents, load, overload, lent_service, abandonment, thresholds]
    claims:
      kappa.small: {what: "too small a threshold gives inefficient sharing", expect: match}
      kappa.large: {what: "too large a threshold is not reached", expect: match}
      kappa.ten: {what: "κ = 10 is effective with 100 agents", expect: match}
      kappa.insensitive: {what: "in between, the choice matters little", expect: match}
  - place: §6
    kind: statement
    needs: [overload, lent_service, abandonment, power, sizes]
    claims:
      scaling.quiet: {what: "with κ = O(n^p), sharing under normal load vanishes", expect: match}
      scaling.prompt: {what: "with κ = O(n^p), an overload is detected ever sooner", expect: match}
      scaling.cost: {what: "with κ = O(n^p), the overload cost tends to the fluid's", expect: match}
7:
  inputs:
    {sizes: [25, 100, 400], thresholds: [3, 10, 30], overload: 1.3, lent_service: 0.8, abandonment: 0.3,
     cost_weights: [3, 2, 1, 10, 5], agents: 100, threshold: 10, ratios: [1.2, 1, 0.83, 0.6, 0.4],
     exact_up_to: 100}
  groups:
  - place: Table 1
    kind: formula
    needs: &table1 [overload, lent_service, abandonment, cost_weights]
    claims:
      table1.n25.q1.fluid: {what: "n = 25, fluid Q1", printed: "13.9", expect: match}
      table1.n25.q1_per_n.fluid: {what: "n = 25, fluid Q1/n", printed: "0.56", expect: match}
      table1.n25.q2.fluid: {what: "n = 25, fluid Q2", printed: "13.9", expect: match}
      table1.n25.q2_per_n.fluid: {what: "n = 25, fluid Q2/n", printed: "0.56", expect: match}
      table1.n25.ratio.fluid: {what: "n = 25, fluid ratio", printed: "1.0", expect: match}
      table1.n25.z12.fluid: {what: "n = 25, fluid Z12", printed: "4.2", expect: match}
      table1.n25.z12_per_n.fluid: {what: "n = 25, fluid Z12/n", printed: "0.17", expect: match}
      table1.n25.cost.fluid: {what: "n = 25, fluid cost", printed: "1.37", expect: match}
  - place: Table 1
    kind: simulated
    needs: *table1
    claims:
      table1.n25.q1.sim:
        what: n = 25, simulated Q1
        printed: "13.5"
        expect: differs
        edge: true
        note: &tilt >-
          The printed values lean towards class 1: less Q1, more Q2 and more Z12 than the control of §4.2 gives.
          They lean the way the results move when pool 1 is never allowed to help class 2, and at n = 100 they
          agree with that variant. So the paper's program probably reversed its sharing less readily than its text.
      table1.n25.q1_per_n.sim: {what: "n = 25, simulated Q1/n", printed: "0.54", expect: consistent, edge: true}
      table1.n25.q2.sim: {what: "n = 25, simulated Q2", printed: "15.7", expect: differs, note: *tilt}
      table1.n25.q2_per_n.sim: {what: "n = 25, simulated Q2/n", printed: "0.63", expect: differs, note: *tilt}
      table1.n25.ratio.sim:
        what: n = 25, simulated ratio
        printed: "0.98"
        expect: differs
        note: &ratio >-
          The row is not E[Q1]/E[Q2] under the control of §4.2, nor always the ratio of the table's own means,
          which is 0.86 at n = 25 and 0.97 at n = 400. We tried the time average of Q1/Q2, a kept threshold, and
          help in one direction only. The last gives the 0.90 at n = 100, but none fits all three columns.
      table1.n25.z12.sim: {what: "n = 25, simulated Z12", printed: "4.8", expect: differs, edge: true, note: *tilt}
      table1.n25.z12_per_n.sim: {what: "n = 25, simulated Z12/n", printed: "0.19", expect: consistent}
      table1.n25.cost.sim: {what: "n = 25, simulated cost", printed: "1.79", expect: consistent}
  - place: Table 1
    kind: simulated
    needs: *table1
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
      table1.n100.q1_per_n.fluid: {what: "n = 100, fluid Q1/n", printed: "0.56", expect: match}
      table1.n100.q2.fluid: {what: "n = 100, fluid Q2", printed: "55.6", expect: match}
      table1.n100.q2_per_n.fluid: {what: "n = 100, fluid Q2/n", printed: "0.56", expect: match}
      table1.n100.ratio.fluid: {what: "n = 100, fluid ratio", printed: "1.0", expect: match}
      table1.n100.z12.fluid: {what: "n = 100, fluid Z12", printed: "16.7", expect: match}
      table1.n100.z12_per_n.fluid: {what: "n = 100, fluid Z12/n", printed: "0.17", expect: match}
      table1.n100.cost.fluid: {what: "n = 100, fluid cost", printed: "19.35", expect: match}
  - place: Table 1
    kind: simulated
    needs: *table1
    claims:
      table1.n100.q1.sim: {what: "n = 100, simulated Q1", printed: "52.8", expect: consistent}
      table1.n100.q1_per_n.sim: {what: "n = 100, simulated Q1/n", printed: "0.53", expect: consistent}
      table1.n100.q2.sim: {what: "n = 100, simulated Q2", printed: "58.4", expect: consistent, edge: true}
      table1.n100.q2_per_n.sim: {what: "n = 100, simulated Q2/n", printed: "0.58", expect: consistent}
      table1.n100.ratio.sim: {what: "n = 100, simulated ratio", printed: "0.90", expect: differs, note: *ratio}
      table1.n100.z12.sim: {what: "n = 100, simulated Z12", printed: "17.7", expect: differs, edge: true, note: *tilt}
      table1.n100.z12_per_n.sim: {what: "n = 100, simulated Z12/n", printed: "0.18", expect: consistent}
      table1.n100.cost.sim: {what: "n = 100, simulated cost", printed: "20.28", expect: consistent}
  - place: Table 1
    kind: simulated
    needs: *table1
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
      table1.n400.q1_per_n.fluid: {what: "n = 400, fluid Q1/n", printed: "0.56", expect: match}
      table1.n400.q2.fluid: {what: "n = 400, fluid Q2", printed: "222.2", expect: match}
      table1.n400.q2_per_n.fluid: {what: "n = 400, fluid Q2/n", printed: "0.56", expect: match}
      table1.n400.ratio.fluid: {what: "n = 400, fluid ratio", printed: "1.0", expect: match}
      table1.n400.z12.fluid: {what: "n = 400, fluid Z12", printed: "66.7", expect: match}
      table1.n400.z12_per_n.fluid: {what: "n = 400, fluid Z12/n", printed: "0.17", expect: match}
      table1.n400.cost.fluid: {what: "n = 400, fluid cost", printed: "299.6", expect: match}
  - place: Table 1
    kind: simulated
    needs: *table1
    claims:
      table1.n400.q1.sim: {what: "n = 400, simulated Q1", printed: "216.7", expect: consistent}
      table1.n400.q1_per_n.sim: {what: "n = 400, simulated Q1/n", printed: "0.54", expect: consistent}
      table1.n400.q2.sim: {what: "n = 400, simulated Q2", printed: "223.1", expect: consistent}
      table1.n400.q2_per_n.sim: {what: "n = 400, simulated Q2/n", printed: "0.56", expect: consistent}
      table1.n400.ratio.sim: {what: "n = 400, simulated ratio", printed: "0.96", expect: differs, note: *ratio}
      table1.n400.z12.sim: {what: "n = 400, simulated Z12", printed: "66.4", expect: consistent}
      table1.n400.z12_per_n.sim: {what: "n = 400, simulated Z12/n", printed: "0.17", expect: consistent}
      table1.n400.cost.sim: {what: "n = 400, simulated cost", printed: "299.8", expect: consistent}
  - place: Table 1
    kind: simulated
    needs: *table1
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
      table1.improves: {what: "the approximation improves as n grows", expect: match}
      protocol.start:
        what: starting empty does not affect the estimates
        place: §7.2
        expect: differs
        note: >-
          300,000 arrivals last only 326 service times at n = 400, and the queues need several of those to fill.
          The bias explains why the printed means at n = 400 are below the steady state. At n = 100 it is a
          quarter as large, and well inside the paper's intervals.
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
      fig5.below: {what: "FQR-T is cheaper than the partition at every point", expect: match}
      fig5.saving_run: {what: "saving as the protocol measures it", kind: simulated, printed: "5.4%", expect: consistent}
      fig5.saving:
        what: saving in steady state
        kind: formula
        printed: "5.4%"
        expect: differs
        note: >-
          The printed saving is one draw from a noisy experiment: five runs for each control leave a standard
          deviation of about two points. It is a fair outcome of that experiment, but the true saving is smaller.
      fig5.robust: {what: "FQR-T is the more robust control", expect: match}
      fig5.ratio_span: {what: "largest r over smallest", kind: formula, printed: "3", expect: match}
      fig5.lent_span:
        what: largest Z over smallest
        kind: formula
        printed: "1.6"
        expect: differs
        note: 25/15 was cut off after one decimal, and not rounded.
      fig5.still_cheaper: {what: "r = 1.2 and r = 1 still beat the best partition", expect: match}
  - place: §7.2
    kind: statement
    needs: [overload, lent_service, abandonment, cost_weights, agents, threshold, ratios, exact_up_to]
    claims:
      joint.independent: {what: "under a partition the queues are independent", expect: match}
      joint.dependent: {what: "under FQR-T they are strongly dependent", expect: match}
8:
  inputs:
    {overload: 1.3, lent_service: 0.8, abandonment: 0.3, cost_weights: [3, 2, 1, 10, 5],
     sizes: [25, 100, 400, 1600, 6400, 25600], exact_sizes: [5, 10, 15, 25]}
  groups:
  - place: §8
    kind: statement
    claims:
      end.one_parameter: {what: "the optimal ratios depend on the cost only through c1/c2", expect: match, needs: []}
      end.limit: {what: "the scaled system approaches the fluid model", expect: match}
      end.beats_partition: {what: "FQR-T beats the best partition that knows the rates", expect: match}
      end.optimal: {what: "FQR-T's excess over any control vanishes as n grows", expect: match}
