import { BtcError, type Interceptor, RpcError } from "@btc-toolkit/btc";
import {
  type Attributes,
  type Meter,
  SpanKind,
  SpanStatusCode,
  type Tracer,
} from "@opentelemetry/api";

/** The bounds of the histogram's buckets, in seconds. A wait for a block can take minutes. */
const BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300];

/** What may be said of a failure. Its message is left out, as Core's can repeat a parameter. */
function describeFailure(error: unknown): Attributes {
  const attributes: Attributes = { "error.type": error instanceof Error ? error.name : "_OTHER" };
  if (error instanceof BtcError) attributes["btc.sent"] = error.sent;
  if (error instanceof RpcError) attributes["rpc.jsonrpc.error_code"] = error.code;
  return attributes;
}

/**
 * Gives each call a span, and records how long it took. Parameters and results are never recorded,
 * since they can hold passphrases and keys.
 */
export function telemetry(tracer: Tracer, meter: Meter): Interceptor {
  const durations = meter.createHistogram("btc.call.duration", {
    description: "How long a call to the node took, with its time in the queue",
    unit: "s",
    advice: { explicitBucketBoundaries: BUCKETS },
  });
  return (call, next) => {
    const attributes: Attributes = { "rpc.method": call.method };
    return tracer.startActiveSpan(call.method, { kind: SpanKind.CLIENT }, async (span) => {
      // The wallet stays out of the histogram, where each name would start a series of its own.
      if (call.wallet !== undefined) span.setAttribute("btc.wallet", call.wallet);
      const startedAt = performance.now();
      try {
        return await next(call);
      } catch (error) {
        Object.assign(attributes, describeFailure(error));
        span.setStatus({ code: SpanStatusCode.ERROR });
        throw error;
      } finally {
        durations.record((performance.now() - startedAt) / 1000, attributes);
        span.setAttributes(attributes).end();
      }
    });
  };
}
