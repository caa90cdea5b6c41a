import assert from "node:assert/strict";
import { btcCommand, run } from "../support/cli.ts";
import { nodeProgram, repoPath, tempDir } from "../support/needs.ts";
import { interleave, rate, report, target } from "./harness.ts";
import { firstNode } from "./nodes.ts";

const expecting = (output: RegExp, [program, ...args]: string[]) => () => {
  assert.match(
    new TextDecoder().decode(new Deno.Command(program, { args }).outputSync().stdout),
    output,
  );
  return Promise.resolve();
};

export default async function () {
  await using regtest = await firstNode("31.99", "knots");
  if (!regtest) return;
  using dir = tempDir();
  await regtest.mine(7);
  Deno.writeTextFileSync(`${dir.path}/empty.ts`, "");
  const call = [...btcCommand(), "call", ...regtest.flags];
  const hasIpc = regtest.name !== "knots";
  const cli = [
    nodeProgram(regtest.name, "bitcoin-cli")!,
    ...regtest.flags,
    ...hasIpc ? ["-noipcconnect"] : [],
  ];
  const times = await interleave({
    empty: expecting(/^$/, [
      Deno.execPath(),
      "run",
      "-A",
      "--config",
      repoPath("deno.json"),
      `${dir.path}/empty.ts`,
    ]),
    call: expecting(/^7\n$/, [...call, "getblockcount"]),
    "call --ipc": hasIpc
      ? expecting(/^7\n$/, [...call, "--ipc", regtest.socket, "getblockcount"])
      : () => Promise.resolve(NaN),
    "codegen all": expecting(/v32/, [...btcCommand(), "codegen", "all", "--out", dir.path]),
    "bitcoin-cli": expecting(/^7\n$/, [...cli, "getblockcount"]),
  }, 41);
  report("Start to exit", "ms", times);
  target("btc call, of an empty script", times.call.median / times.empty.median, { atMost: 1.5 });
  if (hasIpc) {
    target("btc call --ipc, of an empty script", times["call --ipc"].median / times.empty.median, {
      atMost: 2,
    });
  }
  target("btc codegen all, of an empty script", times["codegen all"].median / times.empty.median, {
    atMost: 15,
  });

  const lines = await interleave({
    "btc call --batch": () =>
      rate(
        5000,
        async () =>
          assert.ok(
            (await run([...call, "--batch"], { stdin: "getblockcount\n".repeat(5000) })).stdout ===
              "7\n".repeat(5000),
          ),
      ),
    "a loop of bitcoin-cli": () =>
      rate(
        200,
        expecting(/^(7\n){200}$/, [
          "sh",
          "-c",
          'for i in $(seq 200); do "$@" getblockcount; done',
          "sh",
          ...cli,
        ]),
      ),
  }, 7);
  report("5,000 lines", "lines/s", lines);
  target(
    "times the loop",
    lines["btc call --batch"].median / lines["a loop of bitcoin-cli"].median,
    { atLeast: 50 },
  );
}
