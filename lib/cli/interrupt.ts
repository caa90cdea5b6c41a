import { exit, onSignal } from "../runtime/mod.ts";

/** The reason of the abort when a signal ends `btc`. */
export class Interrupted extends Error {
  constructor(readonly exitCode: number) {
    super("Interrupted");
  }
}

/** A signal that aborts on Ctrl-C and SIGTERM, so that a command can close what it holds. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const [signal, exitCode] of [["SIGINT", 130], ["SIGTERM", 143]] as const) {
    onSignal(signal, () => {
      if (controller.signal.aborted) exit(exitCode);
      controller.abort(new Interrupted(exitCode));
    });
  }
  return controller.signal;
}
