package alert

import (
	"bytes"
	"encoding/json"
	"errors"
	"html"
	"net/url"
	"reflect"
	"strings"
	"text/template"
	"text/template/parse"
	"time"

	"riffle/daemon/internal/text/readable"
)

// Body is a template whose every action is escaped for the content type, so
// that no log text can break out of its place, whatever the author forgets.
type Body struct {
	template *template.Template
	isJSON   bool
}

// PlainText is the content type of a mail's templates.
const PlainText = "text/plain"

// ParseBody also tries the template on a message.
func ParseBody(text, contentType string) (*Body, error) {
	isJSON := strings.Contains(contentType, "json")
	escape := readable.Safe
	switch {
	case isJSON:
		escape = func(text string) string {
			quoted, _ := json.Marshal(text) // any string can be
			return string(quoted[1 : len(quoted)-1])
		}
	case strings.Contains(contentType, "urlencoded"):
		escape = url.QueryEscape
	case strings.Contains(contentType, "html") || strings.Contains(contentType, "xml"):
		escape = html.EscapeString
	}
	t, err := template.New("body").Option("missingkey=zero").Funcs(template.FuncMap{
		"escape": escape, "pairs": readable.Pairs, "join": strings.Join, "place": readable.Place, "host": hostName,
		"plain": plain, "slack": slackEscaper.Replace, "discord": discord, "teams": teams,
		"maxChars": maxChars,
		"maxBytes": func(limit int, text string) string {
			return shorten(text, limit, func(part string) int { return len(escape(part)) })
		},
		"json": func(v reflect.Value) (string, error) {
			data, err := json.Marshal(v.Interface())
			return string(data), err
		},
	}).Parse(text)
	if err != nil {
		return nil, err
	}
	for _, defined := range t.Templates() {
		addEscapes(defined.Root, isJSON)
	}
	b := &Body{template: t, isJSON: isJSON}
	return b, b.Check(Trial(time.Now()))
}

// Check returns what is wrong with the body for a message.
func (b *Body) Check(m *Message) error {
	tried, err := b.render(m)
	if err == nil && b.isJSON && !json.Valid(tried) {
		return errors.New(`the body is not valid JSON: put text in quotes, as in "{{.Reason}}", or write {{json .Key}} without them`)
	}
	return err
}

func addEscapes(list *parse.ListNode, isJSON bool) {
	if list == nil {
		return
	}
	branches := func(b *parse.BranchNode) {
		addEscapes(b.List, isJSON)
		addEscapes(b.ElseList, isJSON)
	}
	for _, node := range list.Nodes {
		switch n := node.(type) {
		case *parse.IfNode:
			branches(&n.BranchNode)
		case *parse.RangeNode:
			branches(&n.BranchNode)
		case *parse.WithNode:
			branches(&n.BranchNode)
		case *parse.ActionNode:
			last := n.Pipe.Cmds[len(n.Pipe.Cmds)-1]
			if len(n.Pipe.Decl) > 0 || isJSON && last.Args[0].String() == "json" {
				continue
			}
			for _, name := range []string{"print", "escape"} {
				n.Pipe.Cmds = append(n.Pipe.Cmds, &parse.CommandNode{NodeType: parse.NodeCommand, Args: []parse.Node{parse.NewIdentifier(name)}})
			}
		}
	}
}

func (b *Body) render(m *Message) ([]byte, error) {
	var out bytes.Buffer
	err := b.template.Execute(&out, m)
	return out.Bytes(), err
}
