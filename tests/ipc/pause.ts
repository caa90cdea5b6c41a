import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually } from "../support/helpers.ts";

/** A thread that has ended since it was listed gives `false`, so that the list is read again. */
function isStopped(pid: number, thread: string) {
  try {
    return /^State:\s+T/m.test(Deno.readTextFileSync(`/proc/${pid}/task/${thread}/status`));
  } catch {
    return false;
  }
}

/** Pauses the node's process until the result is disposed of. */
export async function pause({ pid }: RegtestNode): Promise<Disposable> {
  Deno.kill(pid, "SIGSTOP");
  // The threads stop one by one, and any that still runs may answer a call.
  const threads = () => [...Deno.readDirSync(`/proc/${pid}/task`)];
  await eventually(() => threads().every(({ name }) => isStopped(pid, name)), "the pause");
  return { [Symbol.dispose]: () => Deno.kill(pid, "SIGCONT") };
}
