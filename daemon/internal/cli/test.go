package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
)

func newTest() *cobra.Command {
	var named []string
	c := &cobra.Command{
		Use:   "test SPEC...",
		Short: "Run the tests in specs",
		Long:  "Judge the log of each of a spec's tests as check would, and compare the violations with those listed.",
		Example: `  riffle test orders.yaml
  riffle test specs/ pack:sshd`,
		ValidArgsFunction: completeSpecs,
		RunE:              func(c *cobra.Command, args []string) error { return runTests(c, append(named, args...)) },
	}
	addSpecFlag(c, &named)
	return c
}

func runTests(c *cobra.Command, names []string) error {
	specs, err := loadSpecs(names)
	if err != nil {
		return err
	}
	w := c.OutOrStdout()
	passed := 0
	failures := 0
	style := terminal.StyleOf(w)
	for _, s := range specs {
		if len(s.Tests) == 0 {
			fmt.Fprintf(w, "%s  %s has no tests\n", style.Severe("warning", "none"), s.Name)
		}
		for _, t := range s.Tests {
			differences := check.Test(c.Context(), s, t)
			if differences == nil {
				passed++
				fmt.Fprintf(w, "%s    %s: %s\n", style.Good("ok"), s.Name, readable.Safe(t.Name))
				continue
			}
			failures++
			fmt.Fprintf(w, "%s  %s: %s (%s)\n", style.Severe("error", "FAIL"), s.Name, readable.Safe(t.Name), t.At)
			for _, line := range differences {
				fmt.Fprintln(w, "     ", readable.Safe(line))
			}
		}
	}
	fmt.Fprintf(w, "%d passed, %d failed\n", passed, failures)
	if passed+failures == 0 {
		c.PrintErrln("there is no test to run: add tests to the spec, as riffle packs sshd shows")
	}
	if failures > 0 || passed == 0 {
		return errFound
	}
	return nil
}
