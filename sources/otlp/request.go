package otlp

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/sources"
)

const (
	// maxItems bounds a request's records and its resources' and scopes' attributes together.
	// Each takes about itemBytes, however little it takes on the wire. The Collector's batches have 8,192 records.
	maxItems, itemBytes = 500_000, 64
	// partBytes is about what a file's part takes beside its records.
	partBytes = 256
	// maxNamePart is for each attribute in a sender's name.
	maxNamePart = 100
)

var errTooManyItems = errors.New("the request has more than 500,000 records and attributes of resources and scopes: send smaller batches")

// request is one that is sound, divided by who logged its records.
type request struct {
	parts []*part
	// isDated says that some record has a time. Only then does sameness show that a request is a resend.
	isDated bool
	// size is about the memory that it takes.
	size int
	// crowded counts the resources and scopes that had too many attributes.
	crowded int
}

// partID is the same whenever a request is sent again.
type partID [16]byte

// part is one sender's records in a request. It is never empty.
type part struct {
	id      partID
	sender  string
	records []record
	// latest is the latest of their times, or zero.
	latest int64
	// isFile says that the records are the lines of one file.
	isFile bool
	// byFile has the same records again, in a part for each file. It is nil if they name none.
	byFile []*part
}

func (p *part) add(r record) {
	p.records = append(p.records, r)
	p.latest = max(p.latest, r.time)
}

// identity is who a resource says that it is. Either name may be empty.
type identity struct{ service, instance string }

func identityOf(resource []sources.Field) identity {
	first := func(names ...string) string {
		for _, name := range names {
			if value := valueOf(resource, name); len(value) > 0 {
				return nameOf(value, maxNamePart)
			}
		}
		return ""
	}
	who := identity{service: first("service.name", "k8s.container.name"), instance: first("service.instance.id")}
	if who.instance != "" {
		return who
	}
	who.instance = first("k8s.pod.name", "container.id", "host.name")
	if pid := first("process.pid"); pid != "" {
		who.instance += "[" + pid + "]"
	}
	return who
}

// name is a stream's. The peer's address, if that is not empty, tells apart replicas that do not say which they are.
func (who identity) name(peer string) string {
	name := "otlp/" + cmp.Or(who.service, "unknown_service")
	if instance := cmp.Or(who.instance, peer); instance != "" {
		name += "@" + instance
	}
	return name
}

// parser makes a request.
type parser struct {
	request
	peer   string
	byWho  map[string]*part
	items  int
	digest [sha256.Size]byte
}

// parse reads an ExportLogsServiceRequest in protobuf. The request points into the body.
func parse(body []byte, peer string) (*request, error) {
	if err := validate(body, requestKind, 0); err != nil {
		return nil, err
	}
	p := parser{peer: peer, byWho: map[string]*part{}, digest: sha256.Sum256(body)}
	for resourceLogs := range each(body, requestResourceLogs) {
		if err := p.addResource(resourceLogs); err != nil {
			return nil, err
		}
	}
	p.size = cap(body) + p.items*itemBytes

	for who, part := range p.byWho {
		// A resend may come by another way. But without times, the way is all that tells two senders' requests apart.
		if !p.isDated {
			who = part.sender
		}
		id := sha256.Sum256(append(p.digest[:], who...))
		copy(part.id[:], id[:])
		part.byFile = part.divide()
		part.sortByTime()
		if part.byFile != nil {
			p.size += len(part.records)*itemBytes + len(part.byFile)*partBytes
		}
	}
	return &p.request, nil
}

func (p *parser) addResource(resourceLogs []byte) error {
	resource, err := p.attributes(last(resourceLogs, resourceLogsResource), resourceAttributes)
	if err != nil {
		return err
	}
	var to *part
	for scopeLogs := range each(resourceLogs, resourceLogsScopeLogs) {
		from, err := p.originOf(last(scopeLogs, scopeLogsScope), resource)
		if err != nil {
			return err
		}
		for message := range each(scopeLogs, scopeLogsRecords) {
			if err := p.count(1); err != nil {
				return err
			}
			if to == nil {
				to = p.partOf(identityOf(resource))
			}
			r := record{message: message, time: timeOf(message), origin: from}
			to.add(r)
			p.isDated = p.isDated || r.time != 0
		}
	}
	return nil
}

func (p *parser) originOf(scope []byte, resource []sources.Field) (*origin, error) {
	fields, err := p.attributes(scope, scopeAttributes)
	name := last(scope, scopeName)
	if len(name) > 0 {
		fields = append(fields, sources.Field{Name: "otel.scope.name", Value: name})
	}
	return &origin{scope: fields, resource: resource, sequence: xxhash.Sum64(append(p.digest[:], name...))}, err
}

func (p *parser) attributes(message []byte, attributes tag) ([]sources.Field, error) {
	fields, isWhole := appendAttributes(nil, message, attributes)
	if !isWhole {
		p.crowded++
	}
	return fields, p.count(len(fields))
}

func (p *parser) count(items int) error {
	p.items += items
	if p.items > maxItems {
		return errTooManyItems
	}
	return nil
}

func (p *parser) partOf(who identity) *part {
	key := who.name("")
	if p.byWho[key] == nil {
		p.byWho[key] = &part{sender: who.name(p.peer)}
		p.parts = append(p.parts, p.byWho[key])
	}
	return p.byWho[key]
}

// sortByTime undoes an exporter's grouping of records by scope. Without times for all, their order is the best there is.
func (p *part) sortByTime() {
	if !slices.ContainsFunc(p.records, func(r record) bool { return r.time == 0 }) {
		slices.SortStableFunc(p.records, func(a, b record) int { return cmp.Compare(a.time, b.time) })
	}
}
