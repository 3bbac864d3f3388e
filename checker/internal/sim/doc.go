// Package sim turns a randomly drawn plan into the events of one run: a hostile network, faulty
// validators and clients. Package world carries the events out, and does all the judging.
//
// A [Plan] holds a run's large choices, which rapid draws and shrinks. The small ones come from a
// generator that the plan seeds. So a change in the order of any two draws changes what a seed runs.
//
// Time is simulated. A run goes through these stages, which simulation.run spells out:
//
//  1. Some runs open with a duel, in which the simulator steers every delivery (duel.go).
//  2. Episodes follow. Each has its own weather: the delays, losses, partitions and crashes in force.
//  3. The network heals, and the run goes on until all is decided or the liveness bound has passed.
//  4. The fast path is probed.
//
// Start with plan.go and sim.go. The other files are:
//
//	network.go, clients.go, early.go, wipes.go   what correct validators' hosts and clients do
//	adversary.go                                 what all adversaries share
//	bouncer.go, usurper.go, twins.go, vandal.go,
//	undercutter.go, siege.go, spoiler.go         one adversary each
//	change.go, succession.go, latecomers.go      changes of the committee
//
// docs/check.md describes each adversary. E1, E3 and the like are entries of spec/errata.md. FTM is
// the weight of a quorum.
package sim
