/* Drives an export named `m`. Arguments: the number of ticks, the run, then pairs of a parameter's
 * index and value. Inputs come from inputs.bin. Outputs go to outputs.bin, the rest is printed. */
#include <stdio.h>
#include <stdlib.h>

#include "m_model.h"

static m_model model;

int main(int count, char **arguments)
{
    FILE *in = fopen("inputs.bin", "rb"), *out = fopen("outputs.bin", "wb");
    m_status status = M_RUNNING;

    m_defaults(&model);
    model.run = (uint64_t)atol(arguments[2]);
    for (int i = 3; i < count; i += 2) model.parameters[atoi(arguments[i])] = atof(arguments[i + 1]);
    for (long k = 0; k < atol(arguments[1]) && status == M_RUNNING; k++) {
        if (fread(model.inputs, sizeof(double), M_INPUTS, in) != M_INPUTS) return 1;
        if (k == 0 && (status = m_start(&model)) != M_RUNNING) break;
        status = m_step(&model);
        fwrite(&model.time, sizeof(double), 1, out);
        fwrite(model.outputs, sizeof(double), M_OUTPUTS, out);
    }
    printf("%d\n%s\n", (int)status, m_message(&model));
    printf("%d\n", m_results(&model));
    for (int i = 0; i < M_METRICS; i++) printf("%.17g\n", model.metrics[i]);
    return fclose(in) | fclose(out);
}
