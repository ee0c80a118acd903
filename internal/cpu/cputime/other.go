//go:build !unix

package cputime

import "time"

// Seconds makes do with the time of day.
func Seconds() float64 { return float64(time.Now().UnixMicro()) / 1e6 }
