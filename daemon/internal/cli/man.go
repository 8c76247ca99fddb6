package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// newMan is for packaging: the manual is the commands' own help, so the two cannot differ.
func newMan() *cobra.Command {
	return &cobra.Command{
		Use: "man", Short: "Write the manual page", Hidden: true, Args: arguments(cobra.NoArgs),
		RunE: func(c *cobra.Command, _ []string) error {
			_, err := io.WriteString(c.OutOrStdout(), manual(c.Root()))
			return err
		},
	}
}

var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n.", "\n\\&.", "\n\n", "\n.PP\n")

func manual(root *cobra.Command) string {
	var out strings.Builder
	verbatim := func(text string) {
		fmt.Fprintf(&out, ".PP\n.nf\n%s\n.fi\n", roff.Replace(strings.TrimRight(text, "\n")))
	}
	fmt.Fprintf(&out, ".TH RIFFLE 1 \"\" \"riffle %s\"\n.SH NAME\nriffle \\- %s\n", root.Version, strings.ToLower(root.Short))
	fmt.Fprintf(&out, ".SH SYNOPSIS\n.B riffle\n.I COMMAND\n[flags]\n.SH DESCRIPTION\n%s\n.SH COMMANDS\n", roff.Replace(root.Long))
	for _, c := range root.Commands() {
		if c.GroupID == "" {
			continue
		}
		fmt.Fprintf(&out, ".SS riffle %s\n%s\n", roff.Replace(c.Use), roff.Replace(c.Long))
		if c.HasLocalFlags() {
			verbatim(c.LocalFlags().FlagUsagesWrapped(72))
		}
		verbatim(c.Example)
	}
	out.WriteString(".SH FILES\n.TP\n/etc/riffle/riffle.yaml\nThe service's configuration.\n.TP\n/var/lib/riffle\nIts state.\n" +
		".TP\n/usr/share/doc/riffle\nThe full manual, with the language of specs.\n")
	return out.String()
}
