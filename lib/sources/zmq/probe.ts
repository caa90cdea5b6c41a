import { onAbort, sleep } from "../../common/async.ts";
import { messageOf } from "../../common/errors.ts";
import type { Target } from "../../config/target.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { formatZmqAddress } from "./address.ts";
import { locatePublisher } from "./locate.ts";
import { subscribe } from "./subscriber.ts";

const TIMEOUT_MS = 10_000;

/** How streams would learn of changes to the mempool. */
export type MempoolRoute =
  | { type: "zmq"; address: string }
  | { type: "polling"; whyNotZmq: string };

/** Tries to subscribe to the publisher of the node at `target`, and says what came of it. */
export async function probeMempoolRoute(
  client: RpcClient,
  target: Target,
  signal?: AbortSignal,
): Promise<MempoolRoute> {
  const controller = new AbortController();
  const stopListening = onAbort(signal, () => controller.abort(signal?.reason));
  sleep(TIMEOUT_MS, controller.signal).then(
    () => controller.abort(new Error(`no answer in ${TIMEOUT_MS} ms`)),
    () => {},
  );
  let name: string | undefined;
  try {
    const address = await locatePublisher(client, target, controller.signal);
    name = formatZmqAddress(address);
    await new Promise<void>((onSubscribed, onFailure) => {
      subscribe(address, { onSubscribed, onMessage: () => {} }, controller.signal).catch(onFailure);
    });
    return { type: "zmq", address: name };
  } catch (error) {
    signal?.throwIfAborted();
    const reason = messageOf(controller.signal.aborted ? controller.signal.reason : error);
    return {
      type: "polling",
      whyNotZmq: name === undefined ? reason : `${name} failed: ${reason}`,
    };
  } finally {
    stopListening();
    controller.abort();
  }
}
