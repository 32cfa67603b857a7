// Package system tests the built program: real worker processes against
// real brokers on loopback, with every fault that docs/operations.md lists.
//
// `make chaos` runs the long tests, and `make bench-shards` the benchmarks.
package system
