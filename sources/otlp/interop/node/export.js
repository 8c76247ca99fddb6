// Logs orders with Node's SDK. The arguments are the exporter, as http, proto or grpc, and the number of orders.
// Every tenth order is shipped without having been received.
import {resourceFromAttributes} from '@opentelemetry/resources';
import {BatchLogRecordProcessor, LoggerProvider} from '@opentelemetry/sdk-logs';

const [protocol, orders] = process.argv.slice(2);
const {OTLPLogExporter} = await import(`@opentelemetry/exporter-logs-otlp-${protocol}`);
const provider = new LoggerProvider({
  resource: resourceFromAttributes({'service.name': 'shop'}),
  processors: [new BatchLogRecordProcessor({exporter: new OTLPLogExporter()})],
});
const logger = provider.getLogger('orders');
for (let id = 0; id < Number(orders); id++) {
  if (id % 10 !== 0) {
    logger.emit({body: `id=${id} received`});
  }
  logger.emit({body: `id=${id} shipped`});
}
await provider.shutdown();
