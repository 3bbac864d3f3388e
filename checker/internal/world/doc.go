// Package world applies the events of a trace to a production core and a model for each correct
// validator, and checks every property as it goes. It makes no choices, so a simulated run and a
// replayed one are judged by the same code.
//
// The world plays each core's host: it keeps the disk, syncs it, and answers clients. Start with
// [World.Apply] and World.input in world.go, which give a core one input and then run the checks.
// [World.Finish] runs those that need the whole run. A check that fails calls violate, and one that
// cannot tell calls giveUp. Neither returns: both halt the run.
//
//	node.go, disk.go, wipe.go           a correct validator, its disk, and losses of data
//	compare.go                          the core against the model
//	safety.go, clients.go               agreement, validity and the like; linearizability
//	liveness.go, bound.go               deadlines on a healed network
//	admission.go, flow.go               which blocks a core must take, and which it must not
//	cost.go, memory.go                  the work and memory that a core may spend
//	ending.go, joining.go, leftout.go   changes of the committee
//	records.go, side.go                 what the three simpler protocols add
//	guest.go                            a validator that another implementation runs
//	explain.go, stats.go                what a run reports
//
// A method named check... or compare... judges, and one named note... updates what the world remembers.
// A variable named due holds what the model says the core should have done. docs/check.md defines
// the properties. E1, E3 and the like are entries of spec/errata.md. FTM is the weight of a quorum.
package world
