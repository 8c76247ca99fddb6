package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"riffle/configs"
	"riffle/daemon/internal/config"
)

func newPacks() *cobra.Command {
	return &cobra.Command{
		Use:   "packs [NAME]",
		Short: "List the built-in specs, or print one",
		Long:  "List the built-in specs, each used as -s pack:NAME, or print one to copy and adapt.",
		Example: `  riffle packs
  riffle packs sshd > sshd.yaml`,
		Args: arguments(cobra.MaximumNArgs(1)), ValidArgs: configs.Packs(),
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) == 1 {
				text, err := config.Pack(strings.TrimPrefix(args[0], "pack:"))
				if err == nil {
					_, err = c.OutOrStdout().Write(text)
				}
				return err
			}
			for _, name := range configs.Packs() {
				specs, err := config.LoadSpecs([]string{"pack:" + name})
				if err != nil {
					return err
				}
				fmt.Fprintf(c.OutOrStdout(), "%-11s %s\n", name, specs[0].Description)
			}
			return nil
		},
	}
}
