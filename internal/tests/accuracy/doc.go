// Package accuracy holds only tests. They guard the figures in docs/method.md,
// and `make accuracy` prints them.
package accuracy
