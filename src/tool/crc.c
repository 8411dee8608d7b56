/* rtugate crc: the CRC engine on the command line. */
#include <errno.h>
#include <inttypes.h>

#include "config/spelling.h"
#include "crc/models.h"
#include "tool/explain.h"
#include "tool/hex.h"
#include "tool/tool.h"

#define CHUNK 65536
#define DIAGNOSE_MAX 4096 /* a longer frame fits some flipped bit too easily */

static const char help[] =
    "Usage: rtugate crc [--model NAME | --width W --poly P [--init I] [--refin]\n"
    "                   [--refout] [--xorout X]] [--continue VALUE] [ACTION]\n"
    "                   (--hex BYTES | --text STRING | FILE... | standard input)\n\n"
    "Prints the CRC of each input. The default model is CRC-16/MODBUS. Numbers are\n"
    "decimal or 0x. BYTES may be 01 03, 0103, 0x01,0x03, 01:03, [01][03] or <01><03>.\n\n"
    "  --continue VALUE   go on from the CRC of earlier bytes\n"
    "  --append           print the input and its CRC, in hex\n"
    "  --verify           check an input that ends with its CRC; exit 1 if it fails\n"
    "  --order ORDER      lsb-first or msb-first; by default, lsb-first if reflected\n"
    "  --identify         name the models and orders that fit every input\n"
    "  --table            print the model's 256 table entries\n"
    "  --list             print the named models\n";

enum action {
    ACTION_VALUE,
    ACTION_APPEND = 'a',
    ACTION_VERIFY = 'v',
    ACTION_IDENTIFY = 'd',
    ACTION_TABLE = 'T',
    ACTION_LIST = 'l',
};

enum source {
    SOURCE_HEX = 'h',
    SOURCE_TEXT = 't',
    SOURCE_FILE = 'f',
};

struct input {
    enum source source;
    const char *text;
};

struct job {
    enum action action;
    const struct crc_model *named;
    struct crc_model custom;
    bool customised;
    bool has_poly;
    bool continued;
    uint64_t start;
    const char *order_name;
    enum crc_order order;
    struct input *inputs;
    size_t input_count;
    struct crc crc;
    bool misfits[CRC_MODELS_MAX][2]; /* of --identify, by model and order */
};

static bool set_model(struct job *job, const char *name)
{
    struct spelling spelling = {.word = name};

    job->named = crc_model_find(name);
    for (size_t i = 0; !job->named && crc_model_at(i); i++)
        spelling_offer(&spelling, crc_model_at(i)->name);
    if (!job->named && spelling.nearest)
        tool_fail(EXIT_USAGE, "unknown model %s; did you mean %s? --list names them", name,
                  spelling.nearest);
    else if (!job->named)
        tool_fail(EXIT_USAGE, "unknown model %s; --list names them", name);
    return job->named != NULL;
}

static bool set_parameter(struct job *job, int option, const char *name)
{
    struct crc_model *model = &job->custom;
    uint64_t width = model->width;
    bool valid = true;

    job->customised = true;
    job->has_poly = job->has_poly || option == 'p';
    model->refin = model->refin || option == 'r';
    model->refout = model->refout || option == 'R';
    if (option == 'w')
        valid = tool_number(name, optarg, 1, CRC_MAX_WIDTH, &width);
    else if (option == 'p')
        valid = tool_number(name, optarg, 0, UINT64_MAX, &model->poly);
    else if (optarg)
        valid =
            tool_number(name, optarg, 0, UINT64_MAX, option == 'i' ? &model->init : &model->xorout);
    model->width = (unsigned)width;
    return valid;
}

static bool take_option(struct job *job, int option, const char *name)
{
    switch (option) {
    case 'm':
        return set_model(job, optarg);
    case 'c':
        job->continued = true;
        return tool_number(name, optarg, 0, UINT64_MAX, &job->start);
    case 'o':
        job->order_name = optarg;
        return true;
    case SOURCE_HEX:
    case SOURCE_TEXT:
        job->inputs[job->input_count++] = (struct input){(enum source)option, optarg};
        return true;
    case ACTION_APPEND:
    case ACTION_VERIFY:
    case ACTION_IDENTIFY:
    case ACTION_TABLE:
    case ACTION_LIST:
        if (job->action != ACTION_VALUE)
            return tool_refuse("--%s cannot go with another action", name);
        job->action = (enum action)option;
        return true;
    default:
        return option != '?' && set_parameter(job, option, name);
    }
}

static bool read_arguments(struct job *job, int argc, char **argv)
{
    static const struct option options[] = {
        {"model", required_argument, NULL, 'm'},
        {"width", required_argument, NULL, 'w'},
        {"poly", required_argument, NULL, 'p'},
        {"init", required_argument, NULL, 'i'},
        {"refin", no_argument, NULL, 'r'},
        {"refout", no_argument, NULL, 'R'},
        {"xorout", required_argument, NULL, 'x'},
        {"continue", required_argument, NULL, 'c'},
        {"order", required_argument, NULL, 'o'},
        {"hex", required_argument, NULL, SOURCE_HEX},
        {"text", required_argument, NULL, SOURCE_TEXT},
        {"append", no_argument, NULL, ACTION_APPEND},
        {"verify", no_argument, NULL, ACTION_VERIFY},
        {"identify", no_argument, NULL, ACTION_IDENTIFY},
        {"table", no_argument, NULL, ACTION_TABLE},
        {"list", no_argument, NULL, ACTION_LIST},
        {0},
    };
    const char *name = NULL;

    for (int option = 0; (option = tool_option(argc, argv, options, &name)) != -1;) {
        if (!take_option(job, option, name))
            return false;
    }
    if (job->input_count > 0 && optind < argc)
        return tool_refuse("unexpected argument %s: bytes or text with spaces go in quotes, and "
                           "cannot go with files",
                           argv[optind]);
    for (int i = optind; i < argc; i++)
        job->inputs[job->input_count++] = (struct input){SOURCE_FILE, argv[i]};
    if (job->input_count > 0 && (job->action == ACTION_TABLE || job->action == ACTION_LIST))
        return tool_refuse("--table and --list take no input");
    if (job->input_count == 0)
        job->inputs[job->input_count++] = (struct input){SOURCE_FILE, "-"};
    return true;
}

static int prepare_engine(struct job *job)
{
    const struct crc_model *model = job->named ? job->named : crc_model_modbus();

    if (job->action == ACTION_IDENTIFY &&
        (job->customised || job->named || job->continued || job->order_name))
        return tool_fail(EXIT_USAGE, "--identify tries every model and order, so it takes none");
    if (job->customised && job->named)
        return tool_fail(EXIT_USAGE, "give either --model or the parameters of one, not both");
    if (job->customised && (!job->custom.width || !job->has_poly))
        return tool_fail(EXIT_USAGE, "a model of your own needs both --width and --poly");
    model = job->customised ? &job->custom : model;
    if (!crc_model_valid(model) || job->start > UINT64_MAX >> (CRC_MAX_WIDTH - model->width))
        return tool_fail(EXIT_USAGE,
                         "--poly, --init, --xorout and --continue must fit in %u bits; a "
                         "polynomial is written without its top bit",
                         model->width);
    crc_init(&job->crc, model);
    job->start = job->continued ? job->start : job->crc.empty;
    job->order = model->refout ? CRC_LSB_FIRST : CRC_MSB_FIRST;
    for (enum crc_order order = CRC_LSB_FIRST; job->order_name && order <= CRC_MSB_FIRST; order++) {
        job->order = order;
        if (strcasecmp(job->order_name, crc_order_name(order)) == 0)
            return EXIT_SUCCESS;
    }
    if (job->order_name)
        return tool_fail(EXIT_USAGE, "--order %s: expected lsb-first or msb-first",
                         job->order_name);
    return EXIT_SUCCESS;
}

static void print_value(const struct crc_model *model, uint64_t value)
{
    printf("0x%0*" PRIx64, (int)(model->width + 3) / 4, value);
}

static void print_table(const struct crc *crc)
{
    unsigned columns = crc->model.width > 16 ? 4 : 8;

    for (unsigned index = 0; index < 256; index++) {
        print_value(&crc->model, crc_table_entry(crc, (uint8_t)index));
        putchar((index + 1) % columns ? ' ' : '\n');
    }
}

static void print_list(void)
{
    const struct crc_model *model = NULL;

    for (size_t i = 0; (model = crc_model_at(i)); i++) {
        printf("%-25s width=%u poly=", model->name, model->width);
        print_value(model, model->poly);
        fputs(" init=", stdout);
        print_value(model, model->init);
        printf(" refin=%s refout=%s xorout=", model->refin ? "yes" : "no",
               model->refout ? "yes" : "no");
        print_value(model, model->xorout);
        fputs(" check=", stdout);
        print_value(model, crc_bitwise(model, "123456789", 9));
        putchar('\n');
    }
}

/* A stream's CRC so far, and its last bytes, which are not in it yet. */
struct stream {
    uint64_t value;
    bool whole; /* the buffer holds all of it */
    size_t length;
    uint8_t buffer[CHUNK + CRC_MAX_SIZE];
};

static void read_stream(const struct job *job, FILE *file, struct stream *stream)
{
    stream->value = job->start;
    stream->whole = true;
    stream->length = fread(stream->buffer, 1, sizeof(stream->buffer), file);
    while (stream->length == sizeof(stream->buffer)) {
        stream->value = crc_continue(&job->crc, stream->value, stream->buffer, CHUNK);
        stream->whole = false;
        if (job->action == ACTION_APPEND) {
            hex_print(stdout, stream->buffer, CHUNK);
            putchar(' ');
        }
        memcpy(stream->buffer, stream->buffer + CHUNK, CRC_MAX_SIZE);
        stream->length = CRC_MAX_SIZE + fread(stream->buffer + CRC_MAX_SIZE, 1, CHUNK, file);
    }
}

static int verify(const struct job *job, const struct stream *stream)
{
    const struct crc_model *model = &job->crc.model;

    if (stream->length < crc_size(model)) {
        printf("bad: too short to hold a CRC of %zu bytes", crc_size(model));
        return EXIT_FAILURE;
    }
    uint64_t received = crc_stored(model, job->order, stream->buffer, stream->length);
    uint64_t computed =
        crc_continue(&job->crc, stream->value, stream->buffer, stream->length - crc_size(model));

    fputs(received == computed ? "ok " : "bad: received ", stdout);
    print_value(model, received);
    if (received == computed)
        return EXIT_SUCCESS;
    fputs(", computed ", stdout);
    print_value(model, computed);
    if (stream->whole && stream->length <= DIAGNOSE_MAX && !job->continued) {
        struct crc_diagnosis diagnosis =
            crc_diagnose(&job->crc, job->order, stream->buffer, stream->length);

        fputs("; ", stdout);
        explain_print_cause(stdout, &diagnosis);
    }
    return EXIT_FAILURE;
}

static int rule_out(struct job *job, const struct stream *stream)
{
    const struct crc_model *model = NULL;

    if (!stream->whole)
        return tool_fail(EXIT_USAGE, "--identify takes sample frames of at most %d bytes", CHUNK);
    for (size_t i = 0; (model = crc_model_at(i)); i++) {
        for (enum crc_order order = CRC_LSB_FIRST; order <= CRC_MSB_FIRST; order++) {
            if (stream->length <= crc_size(model) ||
                !crc_fits(model, order, stream->buffer, stream->length))
                job->misfits[i][order] = true;
        }
    }
    return EXIT_SUCCESS;
}

static int print_fits(const struct job *job)
{
    const struct crc_model *model = NULL;
    bool any = false;

    for (size_t i = 0; (model = crc_model_at(i)); i++) {
        enum crc_order last = crc_size(model) > 1 ? CRC_MSB_FIRST : CRC_LSB_FIRST;

        for (enum crc_order order = CRC_LSB_FIRST; order <= last; order++) {
            if (job->misfits[i][order])
                continue;
            printf("%s%s%s\n", model->name, last ? " " : "", last ? crc_order_name(order) : "");
            any = true;
        }
    }
    return any ? EXIT_SUCCESS : tool_fail(EXIT_FAILURE, "no named model fits every sample");
}

static int conclude(struct job *job, const struct input *input, const struct stream *stream)
{
    uint64_t value = crc_continue(&job->crc, stream->value, stream->buffer, stream->length);
    uint8_t stored[CRC_MAX_SIZE];
    int status = EXIT_SUCCESS;

    if (job->action == ACTION_IDENTIFY)
        return rule_out(job, stream);
    if (job->action == ACTION_VERIFY) {
        status = verify(job, stream);
    } else if (job->action == ACTION_APPEND) {
        hex_print(stdout, stream->buffer, stream->length);
        fputs(stream->length > 0 ? " " : "", stdout);
        hex_print(stdout, stored, crc_store(&job->crc.model, job->order, value, stored));
    } else {
        print_value(&job->crc.model, value);
    }
    if (input->source == SOURCE_FILE && job->input_count > 1 && job->action != ACTION_APPEND)
        printf("  %s", input->text);
    putchar('\n');
    return status;
}

/* Makes a temporary stream of an argument, so that every input is read the same way. */
static int open_argument(const struct input *input, FILE **file)
{
    size_t length = strlen(input->text);
    uint8_t *bytes = malloc(length + 1);
    struct hex_fault fault;
    int status = EXIT_SUCCESS;

    if (bytes)
        memcpy(bytes, input->text, length);
    if (bytes && input->source == SOURCE_HEX && !hex_read(input->text, bytes, &length, &fault))
        status = tool_fail(EXIT_USAGE, "--hex %s: position %zu: %s", input->text, fault.position,
                           fault.what);
    else if (bytes && (*file = fmemopen(NULL, length + 1, "w+b")))
        fwrite(bytes, 1, length, *file);
    if (*file)
        rewind(*file);
    free(bytes);
    return status;
}

static int process(struct job *job, const struct input *input)
{
    static struct stream stream;
    FILE *file = NULL;

    if (input->source == SOURCE_FILE)
        file = strcmp(input->text, "-") == 0 ? stdin : fopen(input->text, "rbe");
    else if (open_argument(input, &file) != EXIT_SUCCESS)
        return EXIT_USAGE;
    if (file)
        read_stream(job, file, &stream);
    int status = file && !ferror(file)
                     ? conclude(job, input, &stream)
                     : tool_fail(EXIT_FAILURE, "cannot read %s: %s%s", input->text, strerror(errno),
                                 errno == ENOENT ? "; bytes go after --hex, in quotes" : "");

    if (file && file != stdin)
        fclose(file);
    return status;
}

static int perform(struct job *job)
{
    int worst = EXIT_SUCCESS;

    if (job->action == ACTION_TABLE)
        print_table(&job->crc);
    if (job->action == ACTION_LIST)
        print_list();
    if (job->action == ACTION_TABLE || job->action == ACTION_LIST)
        return EXIT_SUCCESS;
    for (size_t i = 0; i < job->input_count; i++) {
        int status = process(job, &job->inputs[i]);

        worst = status > worst ? status : worst;
    }
    return job->action == ACTION_IDENTIFY && worst == EXIT_SUCCESS ? print_fits(job) : worst;
}

static int run(int argc, char **argv)
{
    static struct job job;
    int status = EXIT_USAGE;

    job.custom.name = "custom";
    job.inputs = calloc((size_t)argc, sizeof(*job.inputs));
    if (!job.inputs)
        return tool_fail(EXIT_FAILURE, "out of memory");
    if (read_arguments(&job, argc, argv) && prepare_engine(&job) == EXIT_SUCCESS)
        status = perform(&job);
    free(job.inputs);
    return status;
}

const struct subcommand command_crc = {"crc", "compute, append, verify or identify a CRC", help,
                                       run};
