// Real proxies on loopback, each with a configuration and a port of its own. They need "proxies".

import { eventually } from "./helpers.ts";
import { programPath, tempDir } from "./needs.ts";

/** The ports of tests lie below Bitcoin's ports from 18332 on, and those of outgoing connections. */
const LOWEST_PORT = 12_000;
const PORT_COUNT = 6000;

/**
 * Keeps a port from every other caller of `freePort`, in any process, until this test file ends.
 * The claim is a socket in Linux's abstract namespace, so it leaves no file behind.
 */
function claim(port: number) {
  if (Deno.build.os !== "linux") return;
  Deno.listen({ transport: "unix", path: `\0btc-test-port-${port}` });
}

/** A port that nothing listens on. No other test gets it, even while it is closed. */
export function freePort() {
  for (;;) {
    const port = LOWEST_PORT + Math.floor(Math.random() * PORT_COUNT);
    try {
      claim(port);
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      return port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
}

async function startProxy(program: string, prepare: (dir: string, port: number) => string[]) {
  const dir = tempDir();
  const port = freePort();
  const args = prepare(dir.path, port);
  const child = new Deno.Command(programPath(program)!, { args, stdout: "null", stderr: "piped" })
    .spawn();
  let hasExited = false;
  const exited = child.output().then(({ stderr }) => {
    hasExited = true;
    return new TextDecoder().decode(stderr);
  });
  await eventually(async () => {
    if (hasExited) throw new Error(`${program} did not start: ${await exited}`);
    const connection = await Deno.connect({ hostname: "127.0.0.1", port }).catch(() => undefined);
    connection?.close();
    return connection;
  }, program);
  /** Ends the proxy, and gives what it wrote to standard error. */
  const stop = () => {
    if (!hasExited) child.kill("SIGKILL");
    return exited;
  };
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    stop,
    async [Symbol.asyncDispose]() {
      await stop();
      dir[Symbol.dispose]();
    },
  };
}

/** Starts nginx, with `server` inside its one server block and `http` before that block. */
export function startNginx({ server, http = "" }: { server: string; http?: string }) {
  return startProxy("nginx", (dir, port) => {
    const tempPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
      .map((name) => `${name}_temp_path ${dir}/${name};`).join("\n");
    Deno.writeTextFileSync(
      `${dir}/nginx.conf`,
      `daemon off; master_process off; pid ${dir}/pid; error_log ${dir}/error.log;
      events {}
      http {
        access_log off;
        ${tempPaths}
        ${http}
        server { listen 127.0.0.1:${port}; root ${dir}; ${server} }
      }`,
    );
    return ["-p", dir, "-e", `${dir}/error.log`, "-c", `${dir}/nginx.conf`];
  });
}

/** Starts haproxy before a port of loopback, with more lines in its one `listen` section. */
export function startHaproxy(backendPort: number, lines: string[] = []) {
  return startProxy("haproxy", (dir, port) => {
    const section = [
      "mode http",
      `bind 127.0.0.1:${port}`,
      "timeout connect 5s",
      "timeout client 60s",
      "timeout server 60s",
      ...lines,
      `server node 127.0.0.1:${backendPort}`,
    ];
    Deno.writeTextFileSync(`${dir}/haproxy.cfg`, `listen rpc\n  ${section.join("\n  ")}\n`);
    return ["-db", "-f", `${dir}/haproxy.cfg`];
  });
}

/** Starts microsocks, a SOCKS5 proxy. It logs the destination of each connection. */
export function startMicrosocks(login?: { user: string; password: string }) {
  const loginArgs = login ? ["-u", login.user, "-P", login.password] : [];
  return startProxy("microsocks", (_, port) => ["-i", "127.0.0.1", "-p", `${port}`, ...loginArgs]);
}
