# Where we differ from the paper, in order of what it means to a reader. Claims point here by `difference`.
#
# kind   program unlike its text, result that does not hold, misprint, technicality (a slight difference, which
#        is counted all the same), or illustration (the paper offers the figure only as a rough one)
#
# Our copy of the paper is a machine transcription, so the title of a misprint says "in our copy".
# The order, the kinds and the notes are model-written.
kept:
  title: The numbers for FQR-T in §4.2 fit a threshold that is kept during sharing, and not the dropped one that the text describes
  kind: program unlike its text
  note: >-
    In §4.2 the text switches the threshold off once help has started. That rule lends more agents than is printed. If
    the threshold stays on, and must be strictly exceeded, both the printed 2.0 agents and the printed queue of 9.4 come
    out. We have not seen the authors' program, so this is an inference.
abandon:
  title: In §4.2, an abandonment of 2.5% cannot go with a mean queue of 9.4
  kind: result that does not hold
  note: >-
    Callers abandon in proportion to the queue, so the paper's own queue of 9.4 implies 0.2 × 9.4 / 99 = 1.9%. A shorter
    queue than without sharing must then lose fewer callers, and not more. Under the control as described, the two shares
    are all but equal. With slower lent agents, sharing does lose more.
sixteen:
  title: In our copy, the formulas (16) for the number of agents to lend are misprinted
  kind: misprint
  note: >-
    Both have the abandonment rates in the wrong places, though the second is right when the two rates are equal. The copy
    may be at fault: the first would be right with two more slashes and two squares.
    The ratios in (16), which are all that the control uses, are right.
near_best:
  title: A nearly optimal ratio can lose more in the stochastic model than in the fluid
  kind: technicality
  note: >-
    Fluctuations shift the best ratio away from the fluid's. A ratio rounded away from it then loses more than the fluid
    predicts, and one rounded towards it loses less, or gains. The losses that we found are small either way.
strictly:
  title: The cost in Proposition 3 is convex, but not always strictly
  kind: technicality
  note: >-
    If the helper's spare agents can absorb the whole overload, a range of allocations empties both queues and costs
    nothing. The best allocation is then not unique. The best queues still are, so the control is not affected.
convex:
  title: A convex cost of the wait need not be convex in the queue
  kind: technicality
  note: >-
    w = log(ρ)/θ is concave in λ, so w itself is a counterexample. A cost on waits is convex in the queue only if its
    slope grows at least as fast as exp(θw). Nothing later depends on the remark.
erlang_c:
  title: The queue of Example 2 is a little longer than is printed
  kind: technicality
  note: >-
    Erlang's C formula is exact here. The printed 85 and 0.85 obey Little's law within their rounding, and both are low
    by about the same share, as a rough or a simulated value could be.
transient:
  title: The queue of Example 1 takes longer than three service times to build
  kind: illustration
  note: >-
    The paper offers three only as a rough figure, and does not say how near is near enough. The queue closes its gap at
    the rate θ, so nine tenths of the way takes about ln(10)/θ, which is nearly six. Five hours is long beside either.
second_form:
  title: In our copy, the second form of (9) divides by θ twice
  kind: misprint
  note: >-
    q is already a queue, (λ − mμ)⁺/θ. The arguments should be (q1 − μ12 Z12/θ1)⁺ and (q2 + μ22 (Z12 − s2)/θ2)⁺.
opposite:
  title: In our copy, the start of opposite sharing has its labels exchanged
  kind: misprint
  note: When D21 reaches its threshold, class 2 has the long queue. So it is a pool 1 agent who takes a class 2 caller.
sign:
  title: In our copy, the condition for spare capacity has the wrong sign
  kind: misprint
  note: s is never negative, so q1 > 0 > s2 should read q1 > 0 and s2 > 0.
arrival:
  title: In our copy, Example 2 gives the load in place of the arrival rate
  kind: misprint
  note: With 100 agents a load of 0.99 takes an arrival rate of 99, which the rest of the example uses.
indices:
  title: In our copy, q₁s₂ = q₂s₁ = 0 has the wrong indices
  kind: misprint
  note: One class can queue while the other pool has spare agents. By (5) it is q1 s1 = q2 s2 = 0. The copy may be at fault.
weight:
  title: In our copy, the cost in §8 lacks its second weight
  kind: misprint
  note: The sentence goes on to speak of c2, and Proposition 5 has it. The copy may be at fault.
span:
  title: The span of Figure 5's loans, 25/15, is truncated to 1.6
  kind: technicality
  note: It rounds to 1.7.
