// Package bench holds only benchmarks: the nodes against etcd, and long runs
// against short ones. Each reports ratios to a peer measured in the same run.
package bench
