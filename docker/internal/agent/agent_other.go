//go:build !linux

package agent

import "errors"

// Serve fails: containers run Linux.
func Serve() error { return errors.New("the agent runs only on Linux") }
