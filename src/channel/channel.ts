/** One end of a channel: the handshake, commands that wait for replies, handlers, and closing. */
import { describe, DisposedError, figure } from "../errors";
import { checkOptions } from "../struct/fault";
import { startTimer } from "../struct/timer";
import { commandFrame, helloFrame, type Incoming, isOversized, type Outcome, readFrame, replyFrame } from "./frames";
import { MessageIds } from "./message-ids";
import { checkTimeout, logError, type Settings, settingsOf } from "./options";
import { routesOf } from "./protocol";
import type { Route, Routes } from "./routes";
import { connect, type Transport } from "./transport";
import type { Channel, ChannelOptions, Commands, Endpoint, Protocol, SendOptions } from "./types";

type Frame = Uint8Array<ArrayBuffer>;

/** A `send` that has not settled. */
interface Request {
  readonly route: Route;
  readonly id: number;
  settle(outcome: Outcome): void;
}

/** The id of a command that has no reply. */
const NO_ID = -1;

function messageOf(thrown: unknown): string {
  const message = typeof thrown === "string" ? thrown : (thrown as Error | undefined)?.message;
  return typeof message === "string" ? message.toWellFormed() : `It threw ${describe(thrown)}.`;
}

class OpenChannel {
  readonly ready: Promise<void>;
  readonly #routes: Routes;
  readonly #settings: Settings;
  readonly #transport: Transport;
  readonly #ids = new MessageIds();
  /** Commands that wait for the handshake, in order. */
  readonly #unsent = new Map<Request, Frame>();
  readonly #unanswered = new Map<number, Request>();
  #endHandshake!: (failure?: Error) => void;
  #peerSessionKey: string | undefined;
  #peerHasOpened = false;
  #closeReason: string | undefined;

  constructor(routes: Routes, endpoint: Endpoint, settings: Settings) {
    this.#routes = routes;
    this.#settings = settings;
    this.#transport = connect(endpoint, {
      open: () => this.#transmit(helloFrame(routes, settings.sessionKey, false)),
      frame: (frame) => this.#receive(frame),
      malformed: (problem) => this.#refuse(problem),
      closed: (reason) => this.#end(reason, false),
    });
    this.ready = new Promise((resolve, reject) => {
      const cancel = startTimer(settings.timeout, () =>
        this.close(`There was no handshake within ${figure(settings.timeout)} ms.`),
      );
      this.#endHandshake = (failure) => {
        cancel();
        if (failure) reject(failure);
        else resolve();
      };
    });
    // Awaiting `ready` is optional, and a peer must not be able to cause an unhandled rejection.
    this.ready.catch(() => {});
  }

  get sessionKey(): string {
    return this.#settings.sessionKey;
  }

  get peerSessionKey(): string | undefined {
    return this.#peerSessionKey;
  }

  send(command: string, data?: unknown, options: SendOptions = {}): Promise<Outcome> {
    return new Promise((resolve) => {
      const route = this.#routes.byName.get(command);
      if (!route) throw new TypeError(`The protocol has no command "${String(command)}".`);
      checkOptions("send()", options, ["timeout"]);
      const timeout = checkTimeout(options.timeout ?? this.#settings.timeout);
      const id = route.success ? this.#ids.take() : NO_ID;
      const frame = this.#encode(route, id, data);
      if (this.#closeReason !== undefined) return resolve({ status: "error", data: this.#closeReason });
      const cancel = startTimer(timeout, () =>
        request.settle({ status: "error", data: `Command ${command} timed out after ${figure(timeout)} ms.` }),
      );
      const request: Request = {
        route,
        id,
        settle: (outcome) => {
          cancel();
          this.#unsent.delete(request);
          this.#unanswered.delete(id);
          resolve(outcome);
        },
      };
      this.#unsent.set(request, frame);
      if (this.#peerSessionKey !== undefined) this.#flush();
    });
  }

  close(reason = "The channel was closed."): void {
    this.#end(String(reason), true);
  }

  #encode(route: Route, id: number, data: unknown): Frame {
    try {
      return commandFrame(this.#routes, route, id, data);
    } catch (error) {
      if (id !== NO_ID) this.#ids.release(id);
      throw error;
    }
  }

  #flush(): void {
    for (const [request, frame] of this.#unsent) {
      this.#unsent.delete(request);
      this.#unanswered.set(request.id, request);
      this.#transmit(frame);
      // If `#transmit` closed the channel, the request is already settled with the reason.
      if (request.id === NO_ID) request.settle({ status: "success", data: undefined });
    }
  }

  #transmit(frame: Frame): void {
    if (this.#closeReason !== undefined) return;
    try {
      this.#transport.send(frame);
    } catch (error) {
      this.#end(messageOf(error), false);
    }
  }

  #receive(frame: Uint8Array): void {
    const { maxMessageSize } = this.#settings;
    if (isOversized(frame, maxMessageSize)) {
      return this.close(`A frame of ${figure(frame.length)} bytes is over maxMessageSize, ${figure(maxMessageSize)}.`);
    }
    let incoming: Incoming;
    try {
      incoming = readFrame(frame, this.#routes, (id) => this.#awaiting(id));
    } catch (error) {
      return this.#refuse(messageOf(error));
    }
    if (incoming.kind === "hello") this.#greet(incoming);
    else if (this.#peerSessionKey === undefined) this.#refuse("It came before the handshake.");
    else if (incoming.kind === "command") void this.#serve(incoming);
    else if (incoming.kind === "reply") {
      this.#unanswered.get(incoming.id)!.settle(incoming.outcome);
      this.#ids.release(incoming.id);
    }
  }

  #awaiting(id: number): Route | undefined {
    if (!this.#ids.wasIssued(id)) throw new RangeError(`It answers message ${figure(id)}, which was never sent.`);
    return this.#unanswered.get(id)?.route;
  }

  #greet({ isAnswer, fingerprint, sessionKey }: Incoming & { kind: "hello" }): void {
    if (!isAnswer) {
      if (this.#peerHasOpened) return this.#refuse("It is a second handshake.");
      this.#peerHasOpened = true;
      // This end's first hello is lost if the peer was not listening yet.
      this.#transmit(helloFrame(this.#routes, this.sessionKey, true));
    }
    if (fingerprint !== this.#routes.fingerprint) {
      return this.close("The two ends have different protocols. Give both the same commands, fields and types.");
    }
    if (this.#closeReason !== undefined) return;
    this.#peerSessionKey ??= sessionKey;
    this.#endHandshake();
    this.#flush();
  }

  async #serve({ route, id, data }: Incoming & { kind: "command" }): Promise<void> {
    const reply = (outcome: Outcome): void => route.success && this.#transmit(replyFrame(route, id, outcome));
    const handler = this.#settings.handlers.get(route.name);
    if (!handler) return reply({ status: "error", data: `The peer has no handler for ${route.name}.` });
    try {
      reply(((await handler(data, this)) ?? { status: "success" }) as Outcome);
    } catch (error) {
      this.#report(error, route.name);
      const text = this.#settings.exposeErrors ? messageOf(error) : `The peer's handler for ${route.name} failed.`;
      reply({ status: "error", data: text });
    }
  }

  #report(error: unknown, command?: string): void {
    void guard(
      () => this.#settings.onError(error, command),
      (another) => logError(another, undefined),
    );
  }

  #refuse(problem: string): void {
    this.close(`A frame was malformed. ${problem}`);
  }

  #end(reason: string, tellPeer: boolean): void {
    if (this.#closeReason !== undefined) return;
    this.#closeReason = reason;
    this.#endHandshake(new DisposedError(reason));
    for (const request of [...this.#unanswered.values(), ...this.#unsent.keys()]) {
      request.settle({ status: "error", data: reason });
    }
    const report = (error: unknown): void => this.#report(error);
    void guard(() => this.#transport.close(tellPeer ? reason : undefined), report);
    void guard(() => this.#settings.onClose(reason), report);
  }
}

/** Runs `action` now. Its exception or rejection goes to `recover`, and is never left uncaught. */
async function guard(action: () => unknown, recover: (error: unknown) => void): Promise<void> {
  try {
    await action();
  } catch (error) {
    recover(error);
  }
}

/** Opens a channel over a WebSocket, a MessagePort or a Worker. The other end opens one with the same protocol. */
export function openChannel<C extends Commands>(
  protocol: Protocol<C>,
  endpoint: Endpoint,
  options: NoInfer<ChannelOptions<C>> = {},
): Channel<C> {
  const routes = routesOf(protocol);
  return new OpenChannel(routes, endpoint, settingsOf(routes, options as ChannelOptions<Commands>)) as Channel<C>;
}
