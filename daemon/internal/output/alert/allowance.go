package alert

import (
	"errors"
	"reflect"
	"slices"
	"text/template"
	"text/template/parse"
)

const (
	// maxSteps is five times the longest list that a message can have, which is that of its expected events.
	maxSteps = 50_000
	// maxTextMade counts each function's result and the output. An action's text thus counts three times or more.
	maxTextMade = 16 << 20
)

var (
	errTooManySteps = errors.New("the template takes more than 50,000 steps: look for a long range, or a template that calls itself")
	errTooMuchText  = errors.New("the template makes more than 16 MiB of text: look for a long range, or text that is doubled")
)

// allowance ends one run of a template that does too much, for which package template has no means.
// Only a range or a call of a template can repeat anything, so each of those begins with a step.
type allowance struct {
	out         []byte
	steps, text int
	exceeded    error
}

const stepFunction = "step"

func addStep(list *parse.ListNode) {
	pipe := &parse.PipeNode{NodeType: parse.NodePipe, Cmds: []*parse.CommandNode{callOf(stepFunction)}}
	list.Nodes = slices.Insert(list.Nodes, 0, parse.Node(&parse.ActionNode{NodeType: parse.NodeAction, Pipe: pipe}))
}

func (a *allowance) step() (string, error) {
	a.steps++
	if a.steps > maxSteps {
		a.exceeded = errTooManySteps
	}
	return "", a.exceeded
}

func (a *allowance) spend(text int) error {
	a.text += text
	if a.text > maxTextMade {
		a.exceeded = errTooMuchText
	}
	return a.exceeded
}

// Write takes the template's output.
func (a *allowance) Write(text []byte) (int, error) {
	if err := a.spend(len(text)); err != nil {
		return 0, err
	}
	a.out = append(a.out, text...)
	return len(text), nil
}

// covering returns the step, and forms of some functions that spend their first results, which must be strings.
func (a *allowance) covering(funcs template.FuncMap) template.FuncMap {
	covered := template.FuncMap{stepFunction: a.step}
	for name, function := range funcs {
		f := reflect.ValueOf(function)
		call := f.Call
		if f.Type().IsVariadic() {
			call = f.CallSlice
		}
		covered[name] = reflect.MakeFunc(f.Type(), func(args []reflect.Value) []reflect.Value {
			results := call(args)
			if err := a.spend(results[0].Len()); err != nil {
				panic(err) // package template returns it as the call's error
			}
			return results
		}).Interface()
	}
	return covered
}
