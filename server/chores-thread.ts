import { parentPort, workerData } from 'node:worker_threads'
import { chores } from './chores.js'

const { name, args } = workerData as { name: keyof typeof chores; args: unknown[] }
const result = (chores[name] as (...args: unknown[]) => object)(...args)
const buffers = Object.values(result).flatMap((value) =>
  ArrayBuffer.isView(value) ? [value.buffer as ArrayBuffer] : [],
)
parentPort!.postMessage(result, [...new Set(buffers)])
