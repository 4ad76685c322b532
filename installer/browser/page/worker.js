// Runs Python off the page's own thread. The first message has the page's parts, and each later one a request.

function decoded(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function unzipped(base64) {
  const stream = new Response(decoded(base64)).body.pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).arrayBuffer();
}

async function imported(base64) {
  return import(URL.createObjectURL(new Blob([await unzipped(base64)], { type: "text/javascript" })));
}

const UNPACK = `
import io, site, tarfile

def unpack(archive):
    with tarfile.open(fileobj=io.BytesIO(archive.to_bytes()), mode="r|xz") as files:
        files.extractall(site.getsitepackages()[0], filter="fully_trusted")
unpack`;

async function start(parts) {
  // Pyodide asks for its files by address. They are answered from the page, and nothing else is answered.
  self.fetch = async (address) => {
    const name = String(address).split("/").pop();
    if (!Object.hasOwn(parts, name)) throw new Error(`${name} is no part of this page.`);
    return new Response(await unzipped(parts[name]), { headers: { "Content-Type": "application/wasm" } });
  };
  // Pyodide would wait for ever if the browser refused its WebAssembly.
  await WebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0]));
  const instantiate = WebAssembly.instantiateStreaming;
  WebAssembly.instantiateStreaming = (...given) => instantiate(...given).catch(fail);

  const { loadPyodide } = await imported(parts["pyodide.mjs"]);
  const python = await loadPyodide({
    indexURL: "file:///xldeg/",
    createPyodideModule: (await imported(parts["pyodide.asm.mjs"])).default,
    lockFileContents: new TextDecoder().decode(await unzipped(parts["pyodide-lock.json"])),
    env: { MPLBACKEND: "agg", PYTHONDONTWRITEBYTECODE: "1" },
  });
  const unpack = python.runPython(UNPACK);
  unpack(decoded(parts.libraries));
  unpack(decoded(parts.xldeg));
  const { answer } = python.pyimport("xldeg_udfs.browser.session");

  self.onmessage = ({ data: { request, files } }) => {
    try {
      for (const [path, bytes] of files) {
        python.FS.mkdirTree(path.slice(0, path.lastIndexOf("/")));
        python.FS.writeFile(path, bytes);
      }
      postMessage({ reply: answer(request, (step, fraction) => postMessage({ step, fraction })) });
    } catch (fault) {
      fail(fault);
    }
  };
  postMessage({ ready: true });
}

function fail(fault) {
  postMessage({ fault: String(fault?.message ?? fault).trim().split("\n").pop() }); // of a traceback, the cause
}

self.onmessage = ({ data }) => start(data).catch(fail);
