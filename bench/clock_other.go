//go:build !unix

package main

// cpuSeconds makes do with the time of day.
func cpuSeconds() float64 { return wallSeconds() }
