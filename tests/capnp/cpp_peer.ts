import assert from "node:assert/strict";
import { run, start } from "../support/cli.ts";
import { lines } from "../support/helpers.ts";
import { repoPath } from "../support/needs.ts";

/** Builds fixtures/peer.c++ in `folder`, and gives the program's path. */
export async function buildPeer(folder: string, optimisation = "-O0") {
  const cwd = repoPath("tests/capnp/fixtures");
  const libraries = ["-lcapnp-rpc", "-lcapnp", "-lkj-async", "-lkj"];
  for (
    const command of [
      ["capnp", "compile", `-oc++:${folder}`, "peer.capnp"],
      [
        "g++",
        "-std=c++17",
        optimisation,
        `-I${folder}`,
        "peer.c++",
        `${folder}/peer.capnp.c++`,
        ...libraries,
        "-o",
        `${folder}/peer`,
      ],
    ]
  ) {
    const { code, stderr } = await run(command, { cwd });
    assert.equal(code, 0, stderr);
  }
  return `${folder}/peer`;
}

/** Starts the C++ server on the socket `path`. */
export async function servePeer(program: string, path: string) {
  const child = start([program, "serve", path]);
  for await (const _ of lines(child.stdout)) break;
  return {
    async [Symbol.asyncDispose]() {
      child.kill();
      await Promise.all([child.status, child.stdin.close(), child.stderr.cancel()]);
    },
  };
}
