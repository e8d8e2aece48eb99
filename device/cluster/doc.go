// Package cluster makes many machines one device. [Open] gives the device, and
// [Serve] lends it a machine. They meet at a NATS server with JetStream, 2.9 or
// later, and the results have the bits of a local run. With three servers or
// more the queue is replicated, and a job outlasts the loss of one.
//
// A batch is cut into tasks, which wait in a JetStream work queue. A worker
// takes one, asks its client whether it is still wanted, runs it, hands the
// result to the client, and only then acknowledges it. So JetStream delivers
// again whatever has not reached the client, and the client keeps the first
// result of each task. See docs/cluster.md.
package cluster
