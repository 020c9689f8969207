import { Command, Option } from 'commander'
import { pino } from 'pino'
import { createServer, defaults, type ServerOptions } from '../server.js'
import { limitsSchema, settingsSchema } from '../settings.js'
import { wholeNumber } from './arguments.js'

type Flags = ServerOptions & { logLevel: string } & Record<string, unknown>

const { limits: _, ...tuning } = settingsSchema.shape

export function serveCommand(): Command {
  const command = new Command('serve').description('run the server').action(serve)
  const add = (option: Option): unknown => command.addOption(option.env(`CENTO_${snakeCase(option.name())}`))
  add(new Option('--port <port>', '0 picks a free one').argParser(wholeNumber(0, 65_535)).default(defaults.port))
  add(new Option('--host <address>', 'the address to listen on').default(defaults.host))
  add(new Option('--data <dir>', 'the folder of the SQLite store').default(defaults.data))
  add(new Option('--reference <file|dir>', 'the reference of sessions that are created without one'))
  add(
    new Option('--log-level <level>', 'of the JSON log on standard error')
      .choices([...Object.keys(pino.levels.values), 'silent'])
      .default('info'),
  )
  for (const [group, shape] of [
    ['Tuning:', tuning],
    ['Limits:', limitsSchema.shape],
  ] as const) {
    for (const [name, schema] of Object.entries(shape)) {
      const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)
      add(
        new Option(`--${flag} <n>`, schema.description)
          .argParser(wholeNumber(0))
          .default(schema.parse(undefined))
          .helpGroup(group),
      )
    }
  }
  return command
}

async function serve({ logLevel, ...flags }: Flags): Promise<void> {
  const isLimit = ([name]: [string, unknown]): boolean => name in limitsSchema.shape
  const logger = pino({ level: logLevel }, process.stderr)
  const server = await createServer({
    ...Object.fromEntries(Object.entries(flags).filter((flag) => !isLimit(flag))),
    limits: Object.fromEntries(Object.entries(flags).filter(isLimit)),
    logger,
  })
  // The handlers stay, since a terminal's Ctrl-C arrives twice under npm, and the second must not cut the flush short.
  const stopped = new Promise<string>((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
  process.stdout.write(`Cento listening on ${server.url}\n`)
  logger.info({ signal: await stopped }, 'shutting down')
  await server.close()
}

function snakeCase(flag: string): string {
  return flag.replaceAll('-', '_').toUpperCase()
}
