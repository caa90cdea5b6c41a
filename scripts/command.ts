import { remove } from "../lib/runtime/mod.ts";

/** Runs a program in view of the user, and ends this script if it fails. */
export async function mustRun(
  program: string,
  args: string[],
  options: Deno.CommandOptions = {},
): Promise<void> {
  const { code } = await new Deno.Command(program, { args, ...options }).spawn().status;
  if (code !== 0) Deno.exit(code);
}

/** Gives `dist/btc` its second name. The executable answers to the name that it is started by. */
export function linkCodegen(suffix = ""): void {
  remove(`dist/btc-codegen${suffix}`);
  Deno.linkSync(`dist/btc${suffix}`, `dist/btc-codegen${suffix}`);
}
