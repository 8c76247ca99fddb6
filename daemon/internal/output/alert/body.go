package alert

import (
	"encoding/json"
	"errors"
	"fmt"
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
	funcs    template.FuncMap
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
	funcs := template.FuncMap{
		// These are the built-in functions that make text. They are named here so that an allowance covers them.
		"print": fmt.Sprint, "printf": fmt.Sprintf, "println": fmt.Sprintln,
		"html": template.HTMLEscaper, "js": template.JSEscaper, "urlquery": template.URLQueryEscaper,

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
	}
	t, err := template.New("body").Option("missingkey=zero").Funcs(funcs).Parse(text)
	if err != nil {
		return nil, err
	}
	for _, defined := range t.Templates() {
		addEscapes(defined.Root, isJSON)
		addStep(defined.Root)
	}
	b := &Body{template: t, funcs: funcs, isJSON: isJSON}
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

// addEscapes also has each round of a range count as a step.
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
			addStep(n.List)
		case *parse.WithNode:
			branches(&n.BranchNode)
		case *parse.ActionNode:
			last := n.Pipe.Cmds[len(n.Pipe.Cmds)-1]
			if len(n.Pipe.Decl) > 0 || isJSON && last.Args[0].String() == "json" {
				continue
			}
			for _, name := range []string{"print", "escape"} {
				n.Pipe.Cmds = append(n.Pipe.Cmds, callOf(name))
			}
		}
	}
}

func callOf(function string) *parse.CommandNode {
	return &parse.CommandNode{NodeType: parse.NodeCommand, Args: []parse.Node{parse.NewIdentifier(function)}}
}

func (b *Body) render(m *Message) ([]byte, error) {
	t, err := b.template.Clone()
	if err != nil {
		return nil, err
	}
	var a allowance
	err = t.Funcs(a.covering(b.funcs)).Execute(&a, m)
	if a.exceeded != nil {
		return nil, a.exceeded
	}
	return a.out, err
}
