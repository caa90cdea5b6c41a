// Makes a few calls that change nothing, and prints their OpenTelemetry spans and latency histogram
// as lines of JSON. A service would give the two providers an OTLP exporter instead.
//   deno run -A examples/telemetry/main.ts -regtest -rpcwallet=savings

import { connect, RpcError, watchTips } from "@btc-toolkit/btc";
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from "@opentelemetry/sdk-metrics";
import {
  InMemorySpanExporter,
  SimpleSpanProcessor,
  TracerProvider,
} from "@opentelemetry/sdk-trace";
import { telemetry } from "./interceptor.ts";

const spans = new InMemorySpanExporter();
const metrics = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
const tracers = new TracerProvider({
  spanProcessors: [new SimpleSpanProcessor({ exporter: spans })],
});
const meters = new MeterProvider({
  readers: [new PeriodicExportingMetricReader({ exporter: metrics })],
});

await using node = await connect({
  flags: Deno.args,
  intercept: [telemetry(tracers.getTracer("btc"), meters.getMeter("btc"))],
});

// The calls of a stream pass the interceptor too.
for await (const tip of watchTips(node)) {
  await node.call("getblockheader", [tip.hash]);
  break;
}
await Promise.all([node.call("uptime"), node.call("uptime")]);
try {
  // Core refuses this, and repeats the mistyped key in its message.
  await node.call("getdescriptorinfo", ["wpkh(mistyped-secret)"]);
} catch (error) {
  if (!(error instanceof RpcError)) throw error;
}

await Promise.all([tracers.forceFlush(), meters.forceFlush()]);
for (const { name, attributes, status, events, duration } of spans.getFinishedSpans()) {
  console.log(JSON.stringify({ span: name, attributes, status, events, duration }));
}
for (const { descriptor, dataPoints } of metrics.getMetrics().at(-1)!.scopeMetrics[0].metrics) {
  for (const { attributes, value } of dataPoints) {
    console.log(JSON.stringify({ histogram: descriptor.name, attributes, value }));
  }
}
await Promise.all([tracers.shutdown(), meters.shutdown()]);
