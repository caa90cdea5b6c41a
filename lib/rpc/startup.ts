import { sleep } from "../common/async.ts";
import { messageOf, TimeoutError } from "../common/errors.ts";
import { isStarting } from "./refusals.ts";

/** Repeats `action` while the node is down or warming up: for `wait` ms, or for ever if `true`. */
export async function untilStarted<T>(
  action: () => Promise<T>,
  wait: number | true,
  signal?: AbortSignal,
): Promise<T> {
  const deadline = wait === true ? Infinity : performance.now() + wait;
  for (let pause = 20;; pause = Math.min(pause * 1.5, 1000)) {
    try {
      return await action();
    } catch (cause) {
      if (!isStarting(cause)) throw cause;
      const left = deadline - performance.now();
      if (left <= 0) {
        throw new TimeoutError(`The node was not ready in ${wait} ms: ${messageOf(cause)}`, {
          cause,
        });
      }
      await sleep(Math.min(pause, left), signal);
    }
  }
}
