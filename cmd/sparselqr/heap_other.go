//go:build !linux

package main

// makeRoom has no huge pages to ask for.
func makeRoom(int) {}
