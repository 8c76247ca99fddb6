package cli

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/output/alert"
	"riffle/daemon/internal/text/terminal"
)

func newTrial() *cobra.Command {
	var path string
	c := &cobra.Command{
		Use:   "trial -c FILE",
		Short: "Send a trial alert to each receiver",
		Long: `Send one trial alert to each receiver in a configuration, whatever its filters, and say
how each answered. One with send_resolved then gets the message that clears the alert.
The exit status is 1 if any did not take what it was sent.`,
		Example: "  riffle trial -c /etc/riffle/riffle.yaml",
		Args:    arguments(cobra.NoArgs),
		RunE:    func(c *cobra.Command, _ []string) error { return runTrial(c, path) },
	}
	addConfigFlag(c, &path)
	return c
}

func runTrial(c *cobra.Command, path string) error {
	if path == "" {
		return usage("name the configuration, with -c FILE")
	}
	loaded, err := config.Load(path)
	if err != nil {
		return err
	}
	if len(loaded.Receivers) == 0 {
		return errors.New(path + " has no alerts to try")
	}
	var tries sync.WaitGroup
	results := make([]error, len(loaded.Receivers))
	now := time.Now()
	for i, r := range loaded.Receivers {
		tries.Go(func() { results[i] = try(c.Context(), r, now) })
	}
	tries.Wait()
	w := c.OutOrStdout()
	for i, r := range loaded.Receivers {
		if results[i] == nil {
			fmt.Fprintf(w, "%s    %s\n", terminal.StyleOf(w).Good("ok"), r.Name)
		} else {
			fmt.Fprintf(w, "%s  %s: %v\n", terminal.StyleOf(w).Severe("error", "FAIL"), r.Name, results[i])
			err = errFound
		}
	}
	return err
}

// try sends the trial alert, and clears it again where the receiver asks for that.
func try(ctx context.Context, r alert.Receiver, now time.Time) error {
	// Someone is waiting, so a mail server does not get the minutes that SMTP allows it.
	ctx, cancel := context.WithTimeout(ctx, max(2*r.Timeout, 30*time.Second))
	defer cancel()
	if err := r.Try(ctx, alert.Trial(now)); err != nil || !r.SendResolved {
		return err
	}
	if err := r.Try(ctx, alert.TrialResolved(now)); err != nil {
		return fmt.Errorf("the alert was taken, but not the message that clears it: %w", err)
	}
	return nil
}
