import { Cover } from './cover/cover.js'
import type { Reference } from './reference/reference.js'

/** The paper's set of texts over one reference, each with a name. */
export class DrcStore {
  readonly reference: Reference
  private readonly covers = new Map<string, Cover>()

  constructor(reference: Reference) {
    this.reference = reference
  }

  get size(): number {
    return this.covers.size
  }

  names(): IterableIterator<string> {
    return this.covers.keys()
  }

  has(name: string): boolean {
    return this.covers.has(name)
  }

  /** The live cover of a text. */
  get(name: string): Cover {
    const cover = this.covers.get(name)
    if (cover === undefined) throw new RangeError(`Invalid name ${JSON.stringify(name)}: there is no such text`)
    return cover
  }

  add(name: string, text: string | Cover = ''): Cover {
    this.checkFree(name)
    const cover = new Cover(this.reference)
    cover.insert(0, text)
    this.covers.set(name, cover)
    return cover
  }

  remove(name: string): boolean {
    return this.covers.delete(name)
  }

  access(name: string, at: number): string {
    return this.get(name).access(at)
  }

  substring(name: string, from: number, to?: number): string {
    return this.get(name).substring(from, to)
  }

  insert(name: string, at: number, text: string | Cover): void {
    this.get(name).insert(at, text)
  }

  delete(name: string, at: number, length = 1): void {
    this.get(name).delete(at, length)
  }

  replace(name: string, at: number, length: number, text: string | Cover): void {
    this.get(name).replace(at, length, text)
  }

  /** Moves the text from offset `at` on into a new text called `tailName`. */
  split(name: string, at: number, tailName: string): void {
    this.checkFree(tailName)
    this.covers.set(tailName, this.get(name).split(at))
  }

  /** Appends the text `tailName` to the text `name`, and removes it from the store. */
  concat(name: string, tailName: string): void {
    this.get(name).concat(this.get(tailName))
    this.covers.delete(tailName)
  }

  private checkFree(name: string): void {
    if (this.covers.has(name)) throw new RangeError(`Invalid name ${JSON.stringify(name)}: it is taken`)
  }
}
