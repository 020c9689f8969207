import { Client, expectText } from './client.js'
import type { Run } from './run.js'
import type { Script } from './scripts.js'
import type { ServerProcess } from './server-process.js'
import { inParallel } from './waiting.js'

export interface Shape {
  rooms: number
  /** In each room, with the typist. */
  clients: number
}

/** One document, with a typist who follows a script and the others who listen. */
export class Room {
  readonly name: string
  readonly clients: Client[]
  /** Called when a keystroke has reached every listener. */
  onDelivered: (latencyMs: number) => void = () => {}
  private readonly script: Script
  private readonly frames: Buffer[] = []
  private readonly sentAt: Float64Array
  private sent = 0

  private constructor(name: string, script: Script, clients: Client[]) {
    this.name = name
    this.script = script
    this.clients = clients
    this.sentAt = new Float64Array(script.updates.length)
    const listeners = clients.slice(1)
    const arrivals = new Uint16Array(script.updates.length)
    for (const listener of listeners) {
      let received = 0
      listener.onUpdate = () => {
        const index = received++
        if (++arrivals[index] === listeners.length) this.onDelivered(performance.now() - this.sentAt[index])
      }
    }
  }

  /** The typist joins the first of the `nodes`, and the listeners the last. */
  static async open(run: Run, nodes: ServerProcess[], name: string, script: Script, clients: number): Promise<Room> {
    const typist = await Client.join(run, nodes[0], name)
    if (nodes[0].kind !== 'relay') typist.write(typist.updateFrame(script.start.state))
    const listeners = await inParallel(clients - 1, () => Client.join(run, nodes.at(-1)!, name, script.start))
    return new Room(name, script, [typist, ...listeners])
  }

  get text(): string {
    return this.script.textAfter(this.sent)
  }

  /** Frames the next keystrokes ahead of time. */
  prepare(count: number): void {
    const updates = this.script.updates.slice(this.frames.length, this.sent + count)
    for (const update of updates) this.frames.push(this.clients[0].updateFrame(update))
  }

  press(): void {
    this.sentAt[this.sent] = performance.now()
    this.clients[0].write(this.frames[this.sent++])
  }
}

export function openRooms(run: Run, nodes: ServerProcess[], prefix: string, script: Script, shape: Shape) {
  return inParallel(shape.rooms, (index) => Room.open(run, nodes, `${prefix}-${index}`, script, shape.clients))
}

export async function expectTexts(run: Run, server: ServerProcess, rooms: Room[]): Promise<void> {
  await inParallel(rooms.length, (index) => expectText(run, server, rooms[index].name, rooms[index].text))
}
