package alert

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os/exec"

	"riffle/sources/process"
)

// Exec runs a command, without a shell, with the message as JSON on its standard input.
type Exec struct {
	Command []string
	Dir     string
}

// refused is EX_DATAERR of sysexits.h, by which a command says not to try again.
const refused = 65

// Send implements Sender.
func (e Exec) Send(ctx context.Context, m *Message) error {
	body, err := json.Marshal(m)
	if err != nil {
		return permanentError{err}
	}
	cmd := process.Command(ctx, e.Command)
	cmd.Dir = e.Dir
	cmd.Stdin = bytes.NewReader(append(body, '\n'))
	err = cmd.Run()
	if err != nil && ctx.Err() != nil {
		return errors.New("the command did not finish in time")
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == refused {
		return permanentError{err}
	}
	return err
}
