package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"
)

// watchSignals returns a context that Ctrl-C, SIGTERM and SIGHUP cancel, so that
// a command can save its work. A second Ctrl-C or SIGTERM ends the process at once.
func watchSignals() context.Context {
	// These never end the process. A write to a closed pipe returns an error
	// instead, and a terminal that closes may well send SIGHUP twice.
	survived := []os.Signal{syscall.SIGPIPE}
	stopping := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup asks for the work to go on
		survived, stopping = append(survived, syscall.SIGHUP), append(stopping, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), stopping...)
	signal.Notify(make(chan os.Signal, 1), survived...)
	context.AfterFunc(ctx, stop)
	return ctx
}

// await returns what read makes of a file, or gives up when ctx ends. Opening or
// reading a pipe can block for ever, so read is then left behind until the exit.
func await[T any](ctx context.Context, read func(path string) (T, error), path string) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		value, err := read(path)
		done <- outcome{value, err}
	}()
	select {
	case o := <-done:
		return o.value, o.err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}

// interruptible lets Ctrl-C end a read that is waiting for input.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}
