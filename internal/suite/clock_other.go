//go:build !unix

package suite

import "time"

// cpuTime falls back on the wall clock.
func cpuTime() time.Duration { return time.Duration(time.Now().UnixNano()) }
