//go:build unix

// Package cputime reads the process's CPU time, which other programs disturb less than the time of day.
package cputime

import "syscall"

// Seconds returns the process's CPU time.
func Seconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only on bad arguments.
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}
