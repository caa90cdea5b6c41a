import type { RegtestNode } from "../../lib/testing/mod.ts";
import { eventually } from "../support/helpers.ts";

/** Pauses the node's process until the result is disposed of. */
export async function pause({ pid }: RegtestNode): Promise<Disposable> {
  Deno.kill(pid, "SIGSTOP");
  // The threads stop one by one, and any that still runs may answer a call.
  const isStopped = ({ name }: Deno.DirEntry) =>
    /^State:\s+T/m.test(Deno.readTextFileSync(`/proc/${pid}/task/${name}/status`));
  await eventually(() => [...Deno.readDirSync(`/proc/${pid}/task`)].every(isStopped), "the pause");
  return { [Symbol.dispose]: () => Deno.kill(pid, "SIGCONT") };
}
