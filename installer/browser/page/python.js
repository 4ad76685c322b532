// Sends requests to the worker, one at a time. To cancel one is to end the worker and start another.

class Cancelled extends Error {}

const NO_START =
  "xldeg cannot start in this browser. It needs a recent Edge, Chrome, Firefox or Safari in which WebAssembly " +
  "is allowed. If this is a preview of the file, save it and open it from the folder.";

class Python {
  files = new Map(); // the bytes of the user's files, by the paths that Python knows them by
  queue = [];
  running = null;

  // `onChange` is called whenever what Python is doing has changed.
  constructor(onChange) {
    this.onChange = onChange;
  }

  start() {
    Object.assign(this, { ready: false, broken: null, running: null, sent: new Set() });
    const parts = {};
    for (const part of document.querySelectorAll("script[data-part]")) parts[part.dataset.part] = part.text;
    try {
      // From a file, Chromium starts a module worker only at a data: address.
      this.worker = new Worker(`data:text/javascript;base64,${parts.worker}`, { type: "module" });
      this.worker.onmessage = ({ data }) => this.hear(data);
      this.worker.onerror = (event) => this.hear({ fault: event.message ?? "its worker was refused" });
      this.worker.postMessage(parts);
    } catch (fault) {
      this.hear({ fault: fault.message });
    }
    this.onChange();
  }

  // A request with a `step` is shown as work in progress, and can be cancelled.
  ask(action, edits, about = "", step = "") {
    return new Promise((resolve, reject) => {
      if (this.broken) return reject(this.broken);
      this.queue.push({ request: JSON.stringify({ action, edits, about }), step, fraction: 0, resolve, reject });
      this.next();
    });
  }

  get jobs() {
    return this.running ? [this.running, ...this.queue] : this.queue;
  }

  next() {
    if (this.ready && !this.running && this.queue.length) {
      this.running = this.queue.shift();
      const files = [...this.files].filter(([path]) => !this.sent.has(path));
      for (const [path] of files) this.sent.add(path);
      this.worker.postMessage({ request: this.running.request, files });
    }
    this.onChange();
  }

  hear(message) {
    if ("fault" in message) {
      if (this.ready) return this.stop(new Error(`Python stopped, and is starting again. (${message.fault})`));
      this.broken ??= new Error(`${NO_START} (${message.fault})`);
      for (const job of this.queue.splice(0)) job.reject(this.broken);
    } else if (message.ready) {
      this.ready = true;
    } else if (message.reply) {
      const [job, reply] = [this.running, JSON.parse(message.reply)];
      this.running = null;
      if (reply.error) job.reject(new Error(reply.error));
      else job.resolve(reply);
    } else if (this.running.step) {
      Object.assign(this.running, message);
    }
    this.next();
  }

  stop(reason) {
    const jobs = this.jobs;
    this.queue = [];
    this.worker.onmessage = null;
    this.worker.terminate();
    this.start();
    for (const job of jobs) job.reject(reason);
  }

  cancel() {
    if (this.running?.step) return this.stop(new Cancelled());
    for (const job of this.queue.filter((each) => each.step)) job.reject(new Cancelled());
    this.queue = this.queue.filter((each) => !each.step);
    this.onChange();
  }
}
