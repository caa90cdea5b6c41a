import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { run, type RunOptions } from "../support/cli.ts";
import { repoPath } from "../support/needs.ts";

/** Runs a program that must succeed, and gives its output. */
export async function succeed(command: string[], options?: RunOptions) {
  const { code, stdout, stderr } = await run(command, options);
  assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

export const deno = (cwd: string, ...args: string[]) =>
  succeed([Deno.execPath(), ...args], { cwd });

/** Makes `folder` a Deno project that imports the package by its JSR name, from this checkout. */
export function linkPackage(folder: string) {
  const imports = { "@btc-toolkit/btc": "jsr:@btc-toolkit/btc" };
  Deno.writeTextFileSync(`${folder}/deno.json`, JSON.stringify({ links: [repoPath()], imports }));
}

/** Copies what the package consists of. */
export function copyPackage(folder: string) {
  for (const path of ["deno.json", "deno.lock", "mod.ts", "cli.ts", "codegen.ts", "lib", "specs"]) {
    cpSync(repoPath(path), `${folder}/${path}`, { recursive: true });
  }
}
