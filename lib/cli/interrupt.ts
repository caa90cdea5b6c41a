// Ctrl-C and SIGTERM, for the commands that must close what they hold before they end.

import { exit, onSignal } from "../runtime/mod.ts";
import { BackgroundWriter } from "./background_writer.ts";
import { Interrupted } from "./errors.ts";
import { writeInBackground } from "./output.ts";

/** The signals that end a command, with the exit codes that a shell gives for them. */
const SIGNALS = [
  { name: "SIGINT", exitCode: 130 },
  { name: "SIGTERM", exitCode: 143 },
] as const;

/**
 * Gives a signal that aborts on Ctrl-C or SIGTERM, and when standard output fails. A second Ctrl-C
 * or SIGTERM ends `btc` at once. From here on, output is written in the background.
 */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const { name, exitCode } of SIGNALS) {
    onSignal(name, () => {
      if (controller.signal.aborted) exit(exitCode);
      controller.abort(new Interrupted(exitCode));
    });
  }
  const writer = new BackgroundWriter(controller.signal);
  writeInBackground(writer);
  return writer.signal;
}
