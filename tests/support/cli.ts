// Runs `btc` as a user would: from source, or as the executable that BTC_TEST_CLI names.

import { plainUser, repoPath, setting } from "./needs.ts";

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  clearEnv?: boolean;
  stdin?: string | Uint8Array;
}

/** The words that start `btc`. */
export function btcCommand() {
  const executable = setting("BTC_TEST_CLI");
  // Without -q, Deno itself writes to standard error until its cache is full.
  const source = ["run", "-qA", "--config", repoPath("deno.json"), repoPath("cli.ts")];
  return executable ? [executable] : [Deno.execPath(), ...source];
}

/** Starts a program with all three standard streams piped. */
export function start([program, ...args]: string[], { stdin: _, ...options }: RunOptions = {}) {
  const io = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(program, { args, ...io, ...options }).spawn();
}

/** Runs a program to its end. */
export async function run(command: string[], options: RunOptions = {}) {
  const child = start(command, options);
  const input = new Blob([options.stdin as BlobPart ?? ""]).stream().pipeTo(child.stdin)
    .catch(() => {}); // A program may end without reading its input.
  const [{ code, stdout, stderr }] = await Promise.all([child.output(), input]);
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs `btc` to its end. */
export const btc = (args: string[], options?: RunOptions) =>
  run([...btcCommand(), ...args], options);

/** Starts `btc`. */
export const startBtc = (args: string[], options?: RunOptions) =>
  start([...btcCommand(), ...args], options);

/** Runs `btc` so that file modes apply to it. It needs "modes". */
export const btcAsPlainUser = (args: string[]) => run([...plainUser(), ...btcCommand(), ...args]);
