package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet/forward"
	"riffle/daemon/internal/fleet/work"
	"riffle/daemon/internal/service"
)

func newForward() *cobra.Command {
	return fleetCommand(forward.Start, &cobra.Command{
		Use:   "forward -c FILE",
		Short: "Follow this host's logs, and publish their events to a fleet",
		Long: `Read sources and match specs as run does, but publish the events to NATS JetStream
for riffle work to judge. It needs a state directory, which is also its identity.`,
		Example: "  riffle forward -c /etc/riffle/forward.yaml",
	})
}

func newWork() *cobra.Command {
	return fleetCommand(work.Start, &cobra.Command{
		Use:   "work -c FILE",
		Short: "Judge a share of a fleet's events",
		Long: `Judge the events that forwarders publish, and report violations as run does. Workers
share the partitions among themselves, and keep all their state in NATS JetStream.`,
		Example: "  riffle work -c /etc/riffle/work.yaml",
	})
}

func fleetCommand(start func(*service.Env, *config.Config) (service.Role, error), c *cobra.Command) *cobra.Command {
	var path string
	addConfigFlag(c, &path)
	c.Args = arguments(cobra.NoArgs)
	c.RunE = func(c *cobra.Command, _ []string) error {
		if path == "" {
			return usage("name the configuration, with -c FILE")
		}
		return serve(c, start, func() (*config.Config, error) {
			loaded, err := config.Load(path)
			if err == nil && loaded.Fleet == nil {
				err = errors.New(path + ` has no fleet section: add one, such as fleet: {urls: ["nats://127.0.0.1:4222"]}`)
			}
			return loaded, err
		})
	}
	return c
}
