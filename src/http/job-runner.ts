/** A job's way from its service to its response: the gate, admission, the run, and the wait for the log. */
import type { Args } from "../engine/command.js";
import type { Engine } from "../engine/engine.js";
import type { Ending } from "../engine/run/faults.js";
import type { GatedRequest } from "../engine/run/gate.js";
import type { Session } from "../engine/session.js";
import { HttpError } from "./http.js";
import { type HttpResponse, type Job, Subscription } from "./service.js";
import { Uploads } from "./uploads.js";

/** What a job's runner asks of the request that the job is for. */
export interface Requestor {
  readonly bodyBytes: number;
  /** Gives the session the rights that its token has now, or throws. */
  readmit(session: Session): void;
  respond(response: HttpResponse): void;
  subscribe(session: Session, subscription: Subscription): void;
  fail(thrown: unknown): void;
  whenGone(callback: () => void): void;
  drop(): void;
}

export function afterLog({ journal }: Engine, action: () => void): void {
  if (journal?.pending) journal.afterFlush(action);
  else action();
}

export class JobRunner implements GatedRequest {
  readonly session: Session;
  private hasWaited = false;
  private dropsResponse = false;

  constructor(
    private readonly job: Job,
    private readonly requestor: Requestor,
  ) {
    this.session = job.session;
  }

  get commands(): readonly Args[] {
    return this.job.commands;
  }

  start(): void {
    const { gate } = this.session.engine;
    if (gate.isOpen) this.proceed(undefined);
    else gate.enter(this);
  }

  /** Each database bounds its own held requests, so that its pause takes no room from another's uploads. */
  willWait(): void {
    this.session.engine.service(Uploads).reserve(this.requestor.bodyBytes);
    this.hasWaited = true;
  }

  proceed(ending: Ending | undefined): void {
    try {
      if (this.hasWaited) {
        this.stopWaiting();
        this.requestor.readmit(this.session);
      }
      if (typeof ending === "number") throw new HttpError(ending, `ERR injected fault: HTTP ${ending}`);
      this.dropsResponse = ending === "drop after";
      if (ending === "drop before") this.requestor.drop();
      else this.run();
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  abandon(): void {
    this.stopWaiting();
    this.requestor.drop();
  }

  private stopWaiting(): void {
    this.session.engine.service(Uploads).free(this.requestor.bodyBytes);
  }

  private run(): void {
    const outcome = this.job.run();
    if (outcome instanceof Promise) {
      outcome.then((response) => this.sendAfterLog(response)).catch((thrown) => this.fail(thrown));
      // A blocked command would otherwise take an entry that nobody receives.
      if (this.session.waiter !== undefined) this.requestor.whenGone(() => this.session.kill());
    } else if (!(outcome instanceof Subscription)) {
      this.sendAfterLog(outcome);
    } else if (this.dropsResponse) {
      this.requestor.drop();
    } else {
      this.requestor.subscribe(this.session, outcome);
    }
  }

  private sendAfterLog(response: HttpResponse): void {
    const { engine } = this.session;
    if (engine.journal === undefined) this.send(response);
    else afterLog(engine, () => this.send(response));
  }

  private send(response: HttpResponse): void {
    try {
      if (this.dropsResponse) this.requestor.drop();
      else this.requestor.respond(this.confirmed(response));
      this.job.finish?.();
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  private confirmed(response: HttpResponse): HttpResponse {
    const failure = this.session.engine.journal?.failure;
    if (failure === undefined) return response;
    if (this.job.retract !== undefined) return this.job.retract(failure);
    if (this.session.takeWrite()) throw new HttpError(400, failure);
    return response;
  }

  /** A refusal may tell of data too, as WRONGTYPE does, so it also waits for the log. */
  private fail(thrown: unknown): void {
    const { requestor } = this;
    afterLog(this.session.engine, () => (this.dropsResponse ? requestor.drop() : requestor.fail(thrown)));
  }
}
