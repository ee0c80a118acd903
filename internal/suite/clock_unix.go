//go:build unix

package suite

import (
	"syscall"
	"time"
)

// cpuTime returns the process's CPU time, which other programs on the machine don't lengthen.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for a bad argument.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
