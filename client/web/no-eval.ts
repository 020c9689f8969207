import { config } from 'zod'

// Zod would try `new Function` as each schema is made, which the page's policy reports as a violation.
config({ jitless: true })
